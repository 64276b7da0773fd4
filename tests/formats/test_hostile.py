"""Whatever the bytes, a parser returns a consistent result or one clear error."""

import gzip
import io
import resource

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdci import InputError
from hdci.config.schema import defaults
from hdci.data.expression import read_matrix
from hdci.formats import limits
from hdci.formats.samples import read_samples
from tests.cohorts import HDCI, execute
from tests.data.test_samples import SERIES
from tests.formats.test_tables import FRAME, SAME_TABLE, TSV

PIECES = [
    *(bytes([byte]) for byte in b'\t\n\r,; "#!:-.\0\xff0'),
    *(
        b"NA",
        b"1e999",
        b"\xef\xbb\xbf",
        b"\xc2\xb2",
        b"#1.2\n",
        b"sep=;\n",
        b"!Sample_title\t",
        b"|",
    ),
]

pytestmark = pytest.mark.slow


def workbook():
    FRAME.to_excel(content := io.BytesIO(), engine="openpyxl")
    return content.getvalue()


SEEDS = [
    *(
        form.encode() if isinstance(form, str) else form
        for form in SAME_TABLE.values()
        if not callable(form)
    ),
    SERIES.replace("x" * 300_000, "x").encode(),
    FRAME.to_parquet(),
    workbook(),
]


@st.composite
def mangled(draw):
    content = draw(st.sampled_from([b"", b"a,b\n1,2\n", *SEEDS]))
    for _ in range(draw(st.integers(1, 6))):
        start = draw(st.integers(0, min(len(content), draw(st.sampled_from([20, 200, 10**6])))))
        inserted = b"".join(draw(st.lists(st.sampled_from(PIECES), max_size=6)))
        content = (
            content[:start]
            + inserted
            + content[start + draw(st.sampled_from([0, 1, 9, 200, 10**6])) :]
        )
    return content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


@settings(max_examples=1000)
@given(content=mangled())
def test_fuzzed_expression_tables(path, content):
    path.write_bytes(content)
    try:
        values, features = read_matrix(path, defaults())
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert values.shape == (len(set(features.ids)), len(set(features.samples)))


@settings(max_examples=1000)
@given(content=mangled())
def test_fuzzed_sample_tables(path, content):
    path.write_bytes(content)
    try:
        samples = read_samples(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert len({len(values) for values in samples.fields.values()}) == 1


@pytest.mark.parametrize(
    "unit", [b"\0", b"\n", b"1,", b"ALK" + b"\t1.5" * 500 + b"\n"], ids=range(4)
)
def test_an_endless_gzip_is_refused_under_a_memory_cap(tmp_path, unit):
    member = gzip.compress(unit * (2**24 // len(unit)))
    (tmp_path / "bomb.gz").write_bytes(member * 1000)  # 16 GB

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    command = ["env", "OMP_NUM_THREADS=1", *HDCI, "fit", "bomb.gz", "--target", "ALK"]
    assert "bomb.gz is past the limit" in execute(command, tmp_path, False, preexec_fn=cap).stderr


@pytest.mark.parametrize(
    ("limit", "value"), [("VALUES", 100), ("SAMPLES", 11), ("BYTES", 999), ("NAME_LENGTH", 5)]
)
def test_limits(path, monkeypatch, limit, value):
    path.write_text(TSV)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"past the limit of {value}"):
        read_matrix(path, defaults())
