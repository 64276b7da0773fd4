"""A GEO series from its accession alone, against a loopback mock with NCBI's layout."""

import gzip
import http.server

import numpy as np
import pytest

from hdci.genes.identifiers import human_genes
from tests.cohorts import GENES, expression_frame, run, table

FRAME = expression_frame().rename(columns=lambda name: f"GSM{name[1:]}")
SERIES = "/geo/series/GSE5nnn/GSE5001"
COUNTS = (
    "/geo/download/?type=rnaseq_counts&acc=GSE5001&format=file"
    "&file=GSE5001_raw_counts_GRCh38.p13_NCBI.tsv.gz"
)
PROBES = [f"{1000 + row}_at" for row in range(len(FRAME))]
PLATFORM = "\n".join(
    ["!platform_table_begin", "ID\tGene title\tGene symbol"]
    + [
        f"{probe}\ta gene\t{gene if gene in GENES else ''}"
        for probe, gene in zip(PROBES, FRAME.index, strict=True)
    ]
    + ["!platform_table_end\n"]
)


def series_matrix(frame):
    samples = "\t".join(f'"{name}"' for name in frame.columns)
    platforms = '\t"GPL96"' * frame.shape[1]
    return (
        f'!Series_title\t"A mock"\n!Sample_geo_accession\t{samples}\n'
        f"!Sample_platform_id{platforms}\n!series_matrix_table_begin\n"
        + frame.to_csv(sep="\t", index_label="ID_REF")
        + "!series_matrix_table_end\n"
    )


@pytest.fixture
def discover(tmp_path, serve):
    def discover(matrix, pages, succeeds=True, expression="geo:GSE5001"):
        pages[f"{SERIES}/matrix/GSE5001_series_matrix.txt.gz"] = series_matrix(matrix)

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                if self.path not in pages:
                    return self.send_error(404)
                body = pages[self.path].encode()
                self.send_response(200)
                self.end_headers()
                self.wfile.write(gzip.compress(body) if self.path.endswith(".gz") else body)

        settings = {"expression": expression, "targets": "MYCN", "geo_mirror": serve(Handler)}
        return run(tmp_path, "results/MYCN/discoveries.tsv", succeeds=succeeds, **settings)

    return discover


@pytest.mark.parametrize(
    ("address", "opening"),
    [
        ("/geo/platforms/GPLnnn/GPL96/annot/GPL96.annot.gz", "^Annotation\n"),
        ("/geo/query/acc.cgi?acc=GPL96&targ=self&view=data&form=text", "^PLATFORM = GPL96\n"),
    ],
)
def test_a_microarray_gets_its_platforms_names(discover, tmp_path, address, opening):
    output = discover(FRAME.set_axis(PROBES), {address: opening + PLATFORM})
    assert "MYCN is measured by the row 1000_at" in output
    assert set(table(tmp_path / "results/MYCN/discoveries.tsv").symbol[:3]) == {
        "ALK",
        "TP53",
        "HLA-A",
    }


def test_a_series_gets_its_platforms_names_as_the_second_of_two_cohorts(discover, tmp_path):
    expression_frame(seed=1).set_axis(GENES + PROBES[10:]).to_csv(tmp_path / "own.tsv", sep="\t")
    pages = {"/geo/platforms/GPLnnn/GPL96/annot/GPL96.annot.gz": "^Annotation\n" + PLATFORM}
    output = discover(FRAME.set_axis(PROBES), pages, expression="own.tsv,geo:GSE5001")
    assert "The 2 cohorts share 91 genes" in output
    assert set(table(tmp_path / "results/MYCN/by_cohort.tsv").cohort) == {"own", "GSE5001"}


def test_rna_seq_gets_ncbis_counts(discover, tmp_path):
    entrez = {
        symbols[0]: number for number, symbols in human_genes().symbols_by("Entrez id").items()
    }
    others = [number for symbol, number in entrez.items() if symbol not in GENES]
    ids = [entrez[gene] for gene in GENES] + others[: len(FRAME) - len(GENES)]
    counts = np.round(2 ** (FRAME / 4 + 8)).astype(int).set_axis(ids)
    output = discover(FRAME[:0], {COUNTS: counts.to_csv(sep="\t", index_label="GeneID")})
    assert "NCBI's counts are used" in output and "logged, as log2(CPM + 1)" in output
    assert "ALK" in set(table(tmp_path / "results/MYCN/discoveries.tsv").symbol)


def test_rna_seq_without_counts_lists_the_supplementary_files(discover):
    listing = '<a href="GSE5001_tpm.txt.gz">GSE5001_tpm.txt.gz</a>'
    output = discover(FRAME[:0], {f"{SERIES}/suppl/": listing}, succeeds=False)
    assert (
        "Set `expression` to one of its supplementary files: geo:GSE5001/GSE5001_tpm.txt.gz"
        in output
    )


def test_a_captcha_is_not_taken_for_a_missing_annotation(discover, tmp_path):
    address = "/geo/platforms/GPLnnn/GPL96/annot/GPL96.annot.gz"
    pages = {address: "<!doctype html><html>Checking your browser</html>"}
    output = discover(FRAME.set_axis(PROBES), pages, succeeds=False)
    assert "web page" in output and "no annotation" not in output
    assert not list(tmp_path.rglob("companions.json"))
