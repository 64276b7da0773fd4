"""Tables that could be read in two ways: the files in ../shared/misreads."""

import pytest

from hdci import InputError
from hdci.advice.overview import overview
from hdci.analysis.findings import find
from hdci.config.schema import defaults
from tests.cohorts import read_dataset

CONFIG = defaults() | {"samples": None, "label": None}
NUMBERED = {"samples": "numbered_with_row_numbers.csv", "covariates": ["age", "sex"]}


@pytest.fixture
def read(shared, monkeypatch):
    monkeypatch.chdir(shared / "misreads")
    return lambda name, **options: read_dataset(shared / "misreads" / name, CONFIG | options)


@pytest.mark.parametrize(
    ("name", "options", "notice"),
    [
        ("plain.tsv", {}, "24 samples"),
        ("plain.tsv", {"transform": "log2cpm"}, "logged again"),
        ("plain.tsv", {"regulators": "regulators_one_line.txt"}, "Only 4 regulators"),
        ("lfq_zeros.tsv", {"transform": "log2"}, "9 zeros"),
        ("numbered_samples.tsv", NUMBERED, "through the column 'sample'"),
        ("make_unique_dash.tsv", {}, "41 features"),
        ("raw_has_more_genes.h5ad", {"element": "raw"}, "40 features"),
        ("traits_beside_genes.csv", {}, "left out of the genes: RIN, PMI, weight"),
        ("groups_vehicle_peptide.tsv", {}, "so they are fitted: Peptide_1"),
        ("groups_norm_tumor.tsv", {}, "24 samples"),
        ("tie_pvalues_first.RData", {"element": "expr"}, "24 samples"),
        ("counts_and_results.RData", {"transform": "log2"}, "raw_cts was read"),
        ("list_and_samples.RData", {}, "40 features × 24 samples"),
        ("rownames_only.rds", {}, "40 features × 24 samples"),
        ("maxquant_late_plus.tsv", {}, "REV__Q80301 (decoys)"),
        ("eset.rds", {}, "ExpressionSet"),
        ("dgcmatrix.rds", {"transform": "log2"}, "40 features × 24 samples"),
        ("timepoint_headings.tsv", {}, "24 samples"),
        ("two_header_rows.csv", {}, "several header lines"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_alk_alone_predicts_mycn(read, name, options, notice):
    dataset = read(name, **options)
    assert notice in " ".join(dataset.notices)
    assert dataset.cohort.columns.size == 24
    (findings,) = find(dataset, [dataset.target("MYCN")], CONFIG)
    assert [dataset.features.genes[row] for row in findings.tests.discoveries(0.1).rows] == ["ALK"]


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("no_dimnames.RData", "set `orientation` if that is wrong"),
        ("no_gene_ids.tsv", "set `orientation` if that is wrong"),
        ("knockdown_columns.tsv", "genes in rows"),
        ("unlogged_negatives.tsv", "looks unlogged (from -38 to 3,389)"),
    ],
)
def test_forty_genes_and_a_notice(read, name, notice):
    dataset = read(name)
    assert dataset.values.shape == (40, 24)
    assert notice in " ".join(dataset.notices)


def test_more_genes_in_raw_and_the_range_as_written(read):
    assert "set `element` to raw" in " ".join(read("raw_has_more_genes.h5ad").notices)
    assert "from 1 to 891" in overview(read("range_hidden.tsv")).facts["Values"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("tie_pvalues_first.RData", {}, r"detP \(40 × 24\); expr .*`element`"),
        ("tie_pvalues_first.RData", {"element": "exprs"}, "Did you mean expr"),
        ("plain.tsv", {"element": "counts"}, "holds one table"),
        ("gdc_one_sample.tsv", {}, "one sample's STAR counts.*Join"),
        ("long_numbered_samples.csv", {}, "long format.*pivot"),
        ("tenx", {}, "10x folder.*read_10x_mtx"),
        ("unlogged_negatives.tsv", {"transform": "log2"}, "cannot be logged"),
    ],
)
def test_refusals_name_the_thing(read, name, options, message):
    with pytest.raises(InputError, match=message):
        read(name, **options)


def test_a_mouse_gene_that_has_no_row_points_to_id_table(read):
    dataset = read("mouse_ensembl.tsv")
    assert dataset.features.symbols[0] == "Gnai3"
    with pytest.raises(InputError, match="id_table"):
        dataset.target("Mycn")
