"""One table, as portals and tools export it: the files in ../shared/faults."""

import numpy as np
import pandas as pd
import pytest

from hdci import InputError
from hdci.config.schema import defaults
from tests.cohorts import HDCI, execute, read_dataset


@pytest.fixture
def read(shared, monkeypatch):
    monkeypatch.chdir(shared / "faults")
    as_written = defaults() | {"samples": None, "label": None, "transform": "none"}
    return lambda name, **options: read_dataset(shared / "faults" / name, as_written | options)


@pytest.mark.parametrize(
    ("name", "target", "options"),
    [
        ("mouse_aliases.tsv", "Myc", {}),
        ("gct13_numeric_annotations.gct", "MYCN", {}),
        ("statistics_columns.tsv", "MYCN", {}),
        ("no_sample_names_counts.tsv", "MYCN", {}),
        ("xena_download.tsv", "MYCN", {}),
        ("ambiguous_ensembl.tsv", "MCL1", {}),
        ("depmap_symbol_entrez.csv", "MYCN", {}),
        ("ensg_symbol_joined.tsv", "MYCN", {}),
        ("gds.soft", "MYCN", {}),
        ("firehose_two_headers.tsv", "MYCN", {}),
        ("maxquant_peptide_counts.tsv", "MYCN", {}),
        ("gq49_mixed_ids.txt", "16650001", {}),
        ("cbio.tsv", "MYCN", {}),
        ("probes.tsv", "MYCN", {"id_table": "gpl_gene_assignment.tsv"}),
        ("probes_shared_symbol.tsv", "MYCN", {"id_table": "gpl_multi_symbols.tsv"}),
        ("tcga_barcodes.tsv", "MYCN", {"samples": "tcga_patients.tsv", "covariates": ["AGE"]}),
        ("featurecounts.tsv", "MYCN", {"samples": "plain_samples.tsv"}),
        ("plain.tsv", "MYCN", {"samples": "age_one_text_value.tsv", "covariates": ["age"]}),
        (
            "series_packed_two.txt",
            "MYCN",
            {"samples": "series_packed_two.txt", "covariates": ["risk"]},
        ),
    ],
)
def test_each_holds_the_plain_table(read, name, target, options):
    dataset = read(name, **options)
    assert dataset.cohort.select(dataset.values).shape == (40, 24)
    response, plain = dataset.response(dataset.target(target)), pd.read_table("plain.tsv")
    logged = np.log2(response) if response.max() > 100 else response
    assert np.corrcoef(logged, plain.iloc[0, 1:].astype(float))[0, 1] > 0.9999


def test_the_other_shapes(read):
    assert read("maxquant_groups.tsv").features.samples == [
        f"LFQ intensity S{n:02}" for n in range(1, 13)
    ]
    assert read("gct_square.gct", id_table="gct_square_ids.tsv").values.shape == (30, 40)
    assert read("aceview_ids.tsv").features.symbols[:3] == ["MYCN", "ALK", "TP53"]
    assert read("cbio.tsv").features.symbols[2] == "TP53"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("long_format.csv", {}, "long format"),
        ("gq110_cut.txt", {}, "truncated"),
        (
            "series_repeated_key.txt",
            {"samples": "series_repeated_key.txt", "covariates": ["treatment"]},
            "adjusts for nothing.*treatment_2",
        ),
    ],
)
def test_refusals_name_the_cause(read, name, options, message):
    with pytest.raises(InputError, match=message):
        read(name, **options)


def test_check_on_the_real_subset(shared):
    command = [*HDCI, "check", "genes.tsv.gz", "--samples", "GSE49711_series_matrix.txt.gz"]
    shown = " ".join(execute(command, shared / "data/seqc").stdout.split())
    for words in (
        "Genes: 2,040 rows",
        "Samples: 498:",
        "Organism: human",
        "Values: logged",
        "Outlying samples: SEQC_NB440",
        "high risk: 0 (322), 1 (176)",
        "age at diagnosis: a number from 0 to 8983",
    ):
        assert words in shown
    assert shown.split("Renamed rows")[1].split("Notices")[0].count("→") == 48


@pytest.mark.parametrize(
    ("name", "shape"),
    [("gbm/counts.tsv.gz", (60483, 174)), ("networks/bsubtilis/expression.tsv.gz", (4218, 266))],
)
def test_nothing_is_left_out_of_real_tables(read, name, shape):
    assert read(f"../data/{name}").values.shape == shape
