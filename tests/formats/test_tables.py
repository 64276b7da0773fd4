import datetime
import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from hdci import InputError
from hdci.formats.samples import read_samples
from tests.cohorts import expression_frame

FRAME = expression_frame(n=12, p=19)
TSV, CSV = FRAME.to_csv(sep="\t"), FRAME.to_csv()
HEADER, BODY = TSV.split("\n", 1)
ANNOTATED = FRAME.assign(note="a, b; c", Length=range(20), Entrez_Gene_Id=7)[
    ["Length", "note", *FRAME, "Entrez_Gene_Id"]
]


def write_h5ad(path, values):
    import anndata

    genes = pd.DataFrame({"mean": np.arange(20.0)}, FRAME.index.astype(object))
    samples = pd.DataFrame({"batch": pd.Categorical(["a", "b"] * 6)}, FRAME.columns.astype(object))
    anndata.AnnData(values, samples, genes).write_h5ad(path)


SAME_TABLE = {
    "csv": CSV,
    "semicolons and decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "tabs and decimal commas": FRAME.to_csv(sep="\t", decimal=","),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "spaces": FRAME.to_csv(sep=" ").replace(" ", "   "),
    "declared separator": "sep=|\n" + FRAME.to_csv(sep="|"),
    "gzip": gzip.compress(TSV.encode()),
    "byte-order mark": TSV.encode("utf-8-sig"),
    "utf-16": TSV.encode("utf-16"),
    "utf-16 with no mark": TSV.encode("utf-16-be"),
    "code page": ("Données\n" + TSV).encode("cp1252"),
    "crlf": TSV.replace("\n", "\r\n"),
    "cr": TSV.replace("\n", "\r"),
    "all quoted": FRAME.to_csv(quoting=1),
    "padded": CSV.replace(",", " , "),
    "unicode minus": TSV.replace("\t-", "\t−"),
    "titles and comments": '# made by "x\nTable 1, final\n\n' + TSV + "# the end\n",
    "padded title": "Table 1" + "," * 12 + "\n" + "," * 12 + "\n" + CSV,
    "commented header": "# note\n#" + TSV,
    "totals": FRAME.assign(Mean=1.5).to_csv()
    + "Total"
    + ",9.5" * 13
    + "\n__no_feature"
    + ",9" * 13,
    "units": HEADER + "\n" + "\t(log2)" * 12 + "\n" + BODY,
    "full-width digits": HEADER + "\n" + BODY.replace(".", "．"),
    "empty rows": TSV.replace("\nALK", "\n\n\t\t\nALK"),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "empty first column": "".join("," + line for line in CSV.splitlines(True)),
    "repeated header": TSV.replace("\nALK", f"\n{HEADER}\nALK"),
    "R's short header": TSV.removeprefix("gene\t"),
    "row numbers": FRAME.reset_index().to_csv(),
    "annotation columns": ANNOTATED.to_csv(),
    "samples in rows": FRAME.T.to_csv(),
    "gct": "#1.2\n20\t12\n"
    + FRAME.assign(Description="na")[["Description", *FRAME]].to_csv(sep="\t"),
    "gct 1.3": f"#1.3\n20\t12\t0\t1\n{HEADER}\nage" + "\t5" * 12 + f"\n{BODY}",
    "series matrix": f"!Series_title\n!series_matrix_table_begin\n{TSV}!series_matrix_table_end\n",
    "xlsx": lambda path: FRAME.to_excel(path, engine="openpyxl", startrow=2, startcol=1),
    "h5ad": lambda path: write_h5ad(path, FRAME.T.to_numpy()),
    "sparse h5ad": lambda path: write_h5ad(path, sparse.csr_matrix(FRAME.T.to_numpy())),
    "ids last": FRAME.reset_index()[[*FRAME, "gene"]].to_csv(index=False),
    "quoted ids": FRAME.to_csv(quoting=2),
    "parquet": FRAME.to_parquet,
    "parquet with no index": lambda path: FRAME.reset_index().to_parquet(path, index=False),
}


def told(features):
    return " ".join(features.notices)


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_table(read_table, form):
    values, features = read_table(SAME_TABLE[form])
    assert (features.ids, features.samples) == (FRAME.index.tolist(), FRAME.columns.tolist())
    np.testing.assert_array_equal(values, FRAME)


def with_cell(text):
    return TSV.replace(f"ALK\t{FRAME.iloc[1, 0]}", f"ALK\t{text}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows under its header"),
        (BODY, "Add a header"),
        (with_cell("high"), "line 3, column 'S00': 'high' is not a number"),
        (with_cell("1,5"), "line 3, column 'S00'.*decimal mark"),
        (with_cell("1_0"), "line 3, column 'S00': '1_0' is not a number"),
        (with_cell("1\t2"), "line 3 has 14 cells"),
        (with_cell('"1'), "line 3"),
        (TSV[:-30], "line 21 has .* truncated"),
        (TSV.replace("S01", "S00"), "occur twice: S00"),
        ("gene\ta\tb\nALK\t1,234\t2,345\nMYCN\t3,456\t4,567\n", "set `decimal`"),
        (gzip.compress(TSV.encode())[:-40], "truncated or damaged"),
        ("<!DOCTYPE html><title>Error</title>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 3, "not a text file"),
        (b"PK\x03\x04 not a workbook", "not a readable xlsx"),
        ("#1.2\n21\t12\n" + TSV, "20 rows, but line 2 says 21"),
        (
            f"!Series_title\tx\n!series_matrix_table_begin\n{HEADER}\n!series_matrix_table_end\n",
            "supplementary",
        ),
        (f"!Series_title\tx\n!series_matrix_table_begin\n{TSV}", "truncated"),
        ('!Series_title\tx\n!Sample_title\t"a"\t"b', "truncated"),
        ("#1.2\n20\t9\n" + TSV, "11 columns of samples, but line 2 says 9"),
        (FRAME.stack().to_csv(), "long format"),
        (lambda path: FRAME.reset_index().to_feather(path), "Feather"),
        (lambda path: FRAME.to_pickle(path, compression="gzip"), "pickle"),
        (lambda path: FRAME.to_csv(path, compression="zip"), "ZIP archive"),
        (lambda path: FRAME.to_csv(path, compression="tar"), "tar archive"),
        ("%%MatrixMarket matrix coordinate integer general\n", "Matrix Market"),
        (b"\x89HDF\r\n\x1a\n" + bytes(600), "not a readable .h5ad"),
        (gzip.compress(b"X\n\0\0\0\3 cut"), "not a readable R"),
    ],
    ids=range(28),
)
def test_faults_name_the_file_and_the_place(read_table, content, message):
    with pytest.raises(InputError, match=rf"table\.xlsx.*{message}"):
        read_table(content)


def test_an_ambiguous_comma_follows_the_setting(read_table):
    content = "gene\ta\tb\nALK\t1,234\t2\nMYCN\t3,456\t4\n"
    assert [read_table(content, decimal=mark)[0][0, 0] for mark in ("point", "comma")] == [
        1234,
        1.234,
    ]


@pytest.mark.parametrize("spelling", ["", "NA", "null", "NaN", "#N/A", "-Inf", "n/a"])
def test_missing_values_are_counted(read_table, spelling):
    values, features = read_table(with_cell(spelling))
    assert np.argwhere(np.isnan(values)).tolist() == [[1, 0]]
    assert "1 value in 1 row is missing" in told(features)


def test_orientation_is_stated_and_can_be_overruled(read_table):
    assert "samples in rows, going by the gene names" in told(read_table(FRAME[:10].T.to_csv())[1])
    assert read_table(TSV, orientation="samples_in_rows")[1].ids == FRAME.columns.tolist()


def test_counts_get_a_warning_and_a_transform(read_table):
    counts = (2 ** FRAME.clip(0)).round().astype(int)
    assert "looks like raw counts" in told(read_table(counts.to_csv())[1])
    assert "raw counts" not in told(read_table(TSV)[1])
    np.testing.assert_allclose(
        read_table(counts.to_csv(), transform="log2")[0], np.log2(counts + 1)
    )
    np.testing.assert_allclose(
        read_table(counts.to_csv(), transform="log2cpm")[0],
        np.log2(counts / counts.sum() * 1e6 + 1),
    )
    with pytest.raises(InputError, match="logged already"):
        read_table((FRAME - 10).to_csv(), transform="log2")


def test_identifiers(read_table):
    names = {
        "tp53": "TP53",
        "KARS": "KARS1",
        "NM_015215.4": "CAMTA1",
        "ENSG00000134323.12": "MYCN",
        "HLA.A": "HLA-A",
        "EIF4E.1": "EIF4E",
        "MARS": "",
        "1-Mar": "",
        "NA": "XK",
    }
    _, features = read_table(FRAME[:10].set_axis([*names, "tp53"]).to_csv())
    assert features.ids == [*names, "tp53~2"]
    assert features.symbols == [*names.values(), "TP53"]
    for remark in (
        "several genes, left without a symbol: MARS",
        "original file: 1-Mar",
        "and so on: tp53",
    ):
        assert remark in told(features)


def test_entrez_ids_are_told_from_row_numbers(read_table):
    frame = FRAME[:3].rename_axis("gene")
    assert read_table(frame.set_axis(pd.Index([4613, 238, 7157], name="gene")).to_csv())[
        1
    ].symbols == [
        "MYCN",
        "ALK",
        "TP53",
    ]
    assert (
        read_table(frame.set_axis(pd.Index([1, 2, 3], name="gene")).to_csv())[1].symbols == [""] * 3
    )


def test_a_date_in_a_workbook_is_reported(read_table):
    frame = FRAME.rename(index={"ALK": datetime.datetime(2024, 3, 1)})
    _, features = read_table(lambda path: frame.to_excel(path, engine="openpyxl"))
    assert (features.ids[1], features.matched_by[1]) == ("1-Mar", "date")


def test_symbols_from_a_column_or_an_id_table(read_table, tmp_path):
    beside = FRAME.assign(**{"Gene Symbol": ["Mine1"] * 20})
    assert read_table(beside.to_csv())[1].symbols[::19] == ["MYCN", "Mine1"]
    (tmp_path / "ids.csv").write_text("probe,chr,symbol\nprobe1,2,Actb\n")
    assert {*read_table(TSV, id_table=tmp_path / "ids.csv")[1].symbols} == {"", "Actb"}


def test_a_declared_code_page(read_table):
    assert (
        read_table(TSV.replace("S00", "Проба").encode("cp1251"), encoding="cp1251")[1].samples[0]
        == "Проба"
    )


def test_a_file_that_is_not_all_utf_8_gets_a_notice(read_table):
    _, features = read_table(TSV.encode() + b"# \xe9\n")
    assert features.samples[0] == "S00" and "was read as Windows-1252" in told(features)


def test_samples_named_like_gene_aliases_stay_samples(read_table):
    names = [f"S{number}" for number in range(1, 13)]
    assert read_table(FRAME[10:].set_axis(names, axis=1).to_csv())[1].samples == names


@pytest.mark.parametrize("name", ["matrix.rds", "frame.rds", "several.RData"])
def test_files_written_by_r(read_table, name):
    """Each holds matrix(1:36 / 4, 3), with genes as row names and S1 to S12 as column names."""
    values, features = read_table((Path(__file__).parent / "r" / name).read_bytes())
    assert features.ids == ["MYCN", "ALK", "TP53"]
    assert features.samples == [f"S{number}" for number in range(1, 13)]
    np.testing.assert_array_equal(values, np.arange(1, 37).reshape(12, 3).T / 4)


def test_an_h5ad_file_is_its_own_sample_table(tmp_path):
    write_h5ad(tmp_path / "a.h5ad", FRAME.T.to_numpy())
    assert read_samples(tmp_path / "a.h5ad").fields == {
        "sample": list(FRAME),
        "batch": ["a", "b"] * 6,
    }


@pytest.mark.parametrize("options", [{}, {"fmt": "%.4f"}, {"delimiter": ",", "fmt": "%.4f"}])
def test_the_header_that_numpy_writes(read_table, options):
    header = options.get("delimiter", " ").join(FRAME.index)
    values, features = read_table(lambda path: np.savetxt(path, FRAME.T, header=header, **options))
    assert features.ids == FRAME.index.tolist()
    np.testing.assert_allclose(values, FRAME)


def test_a_footer_goes_but_rows_after_a_blank_line_stay(read_table):
    footer = "\nDetected" + "\t95%" * 12 + "\nLimit" + "\t0.5" * 12 + "\n"
    np.testing.assert_allclose(read_table(TSV + footer)[0], FRAME)
    np.testing.assert_allclose(read_table(TSV.replace("\nprobe8", "\n\nprobe8"))[0], FRAME)


@pytest.mark.parametrize("word", ["Undetermined", "No Ct", "<LOD"])
def test_a_value_that_was_not_measured_is_missing(read_table, word):
    frame = FRAME.astype(object)
    frame.iloc[2, 3] = word
    assert np.argwhere(np.isnan(read_table(frame.to_csv())[0])).tolist() == [[2, 3]]
