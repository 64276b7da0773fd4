import re
from itertools import chain

import pytest

from hdci import InputError
from hdci.cli.run import snakemake_arguments
from hdci.common.files import ROOT
from hdci.config.keys import PAPERS_TARGET, folder_name, targets_by_folder
from hdci.config.resolve import resolve
from hdci.config.schema import checked, defaults, read_assignments, read_config
from hdci.pipeline.configuration import split_assignments


def test_the_template_is_the_defaults():
    assert resolve(read_config(ROOT / "config.yaml")) == resolve()
    assert resolve()["samples"] == defaults()["samples"]


def test_every_key_is_documented():
    documented = re.findall(r"`(\w+)`", (ROOT / "docs" / "configuration.md").read_text())
    assert set(defaults()) <= set(documented)


def test_a_file_of_ones_own_needs_nothing_from_geo(cohort):
    config = resolve(
        read_config(ROOT / "config.yaml"), {"expression": str(cohort / "expression.tsv")}
    )
    assert (config["samples"], config["label"]) == (None, None)
    assert resolve({"expression": "geo:GSE5/a.gz"})["samples"] == "geo:GSE5"


@pytest.mark.parametrize(
    "targets", ["MYCN,ALK", "[MYCN, ALK]", ["MYCN", {"gene": "ALK"}], "MYCN,ALK,MYCN"]
)
def test_ways_to_list_targets(targets):
    expected = [{"gene": gene, "own_transcripts": "drop"} for gene in ("MYCN", "ALK")]
    assert resolve(checked({"targets": targets}, ""))["targets"] == expected


def test_values_keep_the_type_that_the_schema_gives(tmp_path):
    text = "targets: [NO, 1e5]\r\nlambda1: 1e-2\r\nlabel_value: 01\r\n"
    text += "samples: NULL\r\nmethods: pBLPR\r\n"
    (tmp_path / "c.yaml").write_bytes(text.encode("utf-16"))
    expected = {
        "targets": ["NO", "1e5"],
        "lambda1": 0.01,
        "label_value": "01",
        "samples": None,
        "methods": ["pblpr"],
    }
    assert read_config(tmp_path / "c.yaml") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicate: 10", "unknown key 'replicate'. Did you mean replicates"),
        ("targets: [{gene: A, own_transcript: keep}]", "Did you mean own_transcripts"),
        ("level: 95", "`level`: 95.0 is greater.*default is 0.95"),
        ("replicates: 1,000", "`replicates`: '1,000' is not"),
        ("methods: [pblrp]", "Did you mean pblpr"),
        ("targets:", "`targets`: it needs a value"),
        ("seed: [1]", "`seed`"),
        ("seed: 1\nseed: 2", "line 2: seed is set twice"),
        ("seed: 1\n level: [", "line 2"),
        ("just words", "not a list of settings"),
        ("expression: absent.tsv", "no file absent.tsv"),
        ("expression: geo:GDS5", "not a GEO source"),
        ("samples: null\ncovariates: Sex", "Set `samples`"),
        ("targets: [MYCN, mycn]", "MYCN twice"),
        ("encoding: klingon", "`encoding`"),
    ],
)
def test_mistakes_name_the_key_and_the_cure(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        targets_by_folder(resolve(read_config(tmp_path / "c.yaml")))


def test_target_folders_are_safe_and_distinct():
    assert [folder_name(name) for name in ("HLA-A", "NKX2-1", "NM_1.2")] == [
        "HLA-A",
        "NKX2-1",
        "NM_1.2",
    ]
    hostile = [
        "../x",
        "/x",
        "..",
        "$(x)",
        "a b",
        "a;b",
        "{x}",
        "-x",
        "work",
        "screen.tsv",
        "é" * 300,
    ]
    folders = {folder_name(name) for name in hostile}
    assert len(folders - set(hostile)) == len(hostile)
    assert all(re.fullmatch(r"[A-Za-z0-9]\w{,60}", folder) for folder in folders)


def test_every_config_flag_counts_and_text_stays_as_typed():
    given = "--config transform=log2cpm seed=1 -n --config=label_value=1_2 -C outdir=2024_01 seed=2"
    targets = "targets=[{gene: NO, own_transcripts: keep}]"
    arguments = snakemake_arguments([*given.split(), targets, "sample_columns=*_TPM"], False)
    assert read_assignments(chain(*split_assignments(arguments)[0])) == {
        "transform": "log2cpm",
        "seed": 2,
        "label_value": "1_2",
        "outdir": "2024_01",
        "targets": [{"gene": "NO", "own_transcripts": "keep"}],
        "sample_columns": ["*_TPM"],
    }


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("targets:gene=MYCN", "unknown key 'targets:gene'"),
        ("ALK", "not key=value"),
        ("targets=[a", "brackets"),
    ],
)
def test_a_bad_assignment_is_named(entry, message):
    with pytest.raises(InputError, match=message):
        read_assignments([entry])


def test_one_platform_of_a_series_is_its_own_sample_table():
    source = "geo:GSE5/GSE5-GPL1_series_matrix.txt.gz"
    assert resolve({"expression": source})["samples"] == source


def test_the_papers_label_and_target_are_a_preset_for_its_data(cohort):
    papers = resolve()
    assert (papers["label"], papers["targets"]) == ("high risk", [PAPERS_TARGET])
    own = {"expression": str(cohort / "expression.tsv"), "samples": str(cohort / "samples.tsv")}
    assert resolve(own)["label"] is None and resolve(own)["targets"][0]["is_fallback"]
    assert resolve(own | {"label_value": "1"})["label"] == "high risk"
    older_template = {"label": "high risk", "targets": [PAPERS_TARGET]}
    assert resolve(older_template, own | {"outcomes": ["Sex"]})["targets"] == []
