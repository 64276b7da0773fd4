"""Which gene a row is, and which row a target is."""

import pandas as pd
import pytest

from hdci import InputError
from hdci.config.schema import defaults
from hdci.formats.cells import text_of
from tests.cohorts import expression_frame, read_dataset

SYMBOLS = ["MYCN", "ALK", "TP53", "HLA-A"]
ENSEMBL = ["ENSG00000134323", "ENSG00000171094", "ENSG00000141510", "ENSG00000206503"]
ENTREZ = [4613, 238, 7157, 3105]
PROBES = [f"{number}_at" for number in range(100, 106)]


@pytest.fixture
def read(tmp_path):
    def read(ids, columns=None, id_text=None, **options):
        frame = expression_frame(n=12)[: len(ids)].set_axis(pd.Index(ids, name="feature"))
        frame.assign(**columns or {}).to_csv(tmp_path / "table.tsv", sep="\t")
        if id_text:
            options["id_table"] = tmp_path / "ids.txt"
            options["id_table"].write_text(id_text)
        return read_dataset(tmp_path / "table.tsv", defaults() | {"samples": None} | options)

    return read


@pytest.mark.parametrize(
    "form",
    [
        "{ensembl}.5_{symbol}",
        "{symbol}_{ensembl}",
        "{ensembl}|{symbol}",
        "{symbol}:{ensembl}.12",
        "{symbol} ({ensembl})",
        "{ensembl}-{symbol}",
        "{symbol} ({entrez})",
        "{symbol}|{entrez}",
        "?|{entrez}",
        "{entrez}_{symbol}",
        "{symbol}.aAug10",
        "{symbol}-201",
        "MSTRG.{entrez}|{symbol}",
        "ENST00000000001.1|{ensembl}.1|-|-|{symbol}-201|{symbol}|1657|protein_coding|",
    ],
)
def test_ids_that_join_a_symbol_to_something(read, form):
    parts = zip(SYMBOLS, ENSEMBL, ENTREZ, strict=True)
    dataset = read([form.format(symbol=a, ensembl=b, entrez=c) for a, b, c in parts])
    assert dataset.features.symbols == SYMBOLS
    assert dataset.target("HLA-A").row == 3


@pytest.mark.parametrize("in_column", [False, True])
def test_mouse_rows_keep_their_own_names(read, in_column):
    names = ["Myc", "Flnb", "Fh1", "Car10", "Adam12", "Trp53", "Os"]
    ids = [f"ENSMUSG{number:011}" for number in range(7)]
    dataset = read(ids, {"name": names}) if in_column else read(names)
    assert (dataset.features.organism, dataset.features.symbols) == ("mouse", names)
    assert [dataset.target(name).row for name in ("Fh1", "ADAM12")] == [2, 4]
    with pytest.raises(InputError, match="not in the expression table"):
        dataset.target("ABP-278")  # a human alias of FLNB


def test_an_alias_never_takes_another_rows_name(read):
    dataset = read([*SYMBOLS, "FH1", "FLNB", "KARS"])
    assert dataset.features.symbols[4:] == ["FH1", "FLNB", "KARS1"]
    assert "KARS → KARS1" in " ".join(dataset.notices)
    assert [dataset.target(name).row for name in ("FH1", "FLNB", "KARS1")] == [4, 5, 6]


def test_names_that_are_aliases_only_by_chance_are_left_alone(read):
    features = read([f"G{number}" for number in range(1, 30)]).features
    assert (features.organism, set(features.symbols)) == ("unknown", {""})
    assert read(["Myc", "Kars"], organism="human").features.symbols == ["MYC", "KARS1"]


def test_an_ensembl_id_shared_with_a_minor_gene(read):
    ids = ["ENSG00000143384", "ENSG00000159216", "ENSG00000184012", "ENSG00000158747"]
    assert read(ids).features.symbols == ["MCL1", "RUNX1", "TMPRSS2", "NBL1"]


def test_a_symbol_column_under_any_heading_and_a_blank_name(read):
    columns = {"kind": ["SET"] * 4, "IDENTIFIER": SYMBOLS}
    assert read(PROBES[:4], columns).features.symbols == SYMBOLS
    assert read(["MYCN", "", "", "HLA-A"], {"Entrez_Gene_Id": ENTREZ}).features.symbols == SYMBOLS


CELLS = ["MYCN", "MYCNOS /// MYCN", "---", "---", "KRAS///NRAS", "MYCNOS"]


def assignment(cell):
    return " /// ".join(f"Z1 // {x} // a, b // 1p1 // 7" for x in cell.split("///") if x != "---")


@pytest.mark.parametrize(
    ("before", "heading", "spell", "after"),
    [
        ("#ID = probe\n", "Gene Symbol", str, ""),
        ("", "gene_assignment", assignment, ""),
        ("^Annotation\n!platform_table_begin\n", "ILMN_Gene", str, "!platform_table_end\n"),
    ],
)
def test_id_tables(read, before, heading, spell, after):
    lines = (f"{p}\tZ{p}\t{spell(cell)}\n" for p, cell in zip(PROBES, CELLS, strict=True))
    dataset = read(PROBES, id_text=f"{before}ID\tGB_ACC\t{heading}\n{''.join(lines)}{after}")
    assert f"column {heading!r}, names 4 of the 6 rows" in " ".join(dataset.notices)
    assert dataset.target("MYCN").predictors.tolist() == [2, 3, 4, 5]
    assert dataset.target("102_at").predictors.tolist() == [0, 1, 3, 4, 5]
    shared = dataset.target("NRAS")
    assert shared.row == 4
    assert "does not tell KRAS from NRAS" in shared.notices[1]


def test_an_id_table_of_accessions_or_of_nothing_known(read):
    def table(cells):
        return "ID,x\n" + "".join(f"{p},{cell}\n" for p, cell in zip(PROBES, cells, strict=False))

    assert read(PROBES[:4], id_text=table(ENSEMBL)).features.symbols == SYMBOLS
    notices = read(PROBES[:4], id_text=table(["Z1", "Z2", "Z3", "Z4"])).notices
    assert "looks like gene symbols, so 'x' was used" in " ".join(notices)


def test_a_target_that_is_not_found_suggests_the_rows_that_contain_it(read):
    with pytest.raises(InputError, match="These rows contain it: xMYCNy"):
        read(["xMYCNy", *SYMBOLS[1:]]).target("MYCN")


def test_terminal_colours_are_no_part_of_a_name():
    assert text_of("\x1b[01;31m\x1b[KMYCN\x1b[m\u200b") == "MYCN"


def test_one_notice_counts_the_rows_without_a_symbol_and_says_why(read):
    unknown = ["XM_000001", "XR_000002.1", "NM_999999", "spike"]
    dataset = read(["NM_005378", "NM_004304", "NM_000546", "NM_002116", "NM_015215", *unknown])
    (notice,) = [each for each in dataset.notices if "XM_000001" in each]
    assert "4 of the 9 rows" in notice and "`id_table`" in notice
    assert "retires or replaces: 2, such as XM_000001, XR_000002.1;" in notice
    assert "too new for hdci: 1, such as NM_999999;" in notice
    assert "does not know: 1, such as spike" in notice
