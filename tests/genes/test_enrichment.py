import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, fisher_exact, hypergeom

import hdci
from hdci.arrays import COLUMNS
from hdci.common.files import RESOURCES
from hdci.genes.enrichment import gseapy_tests, hypergeometric_tests, ranked_terms
from hdci.genes.gene_sets import from_mapping, read_go, read_sets
from hdci.genes.identifiers import Loci, locus_of, snapshot_rows
from hdci.simulation.example import PLANTED, PLANTED_TERM
from tests.cohorts import GENES


def test_p_values_are_fishers_and_the_fdr_counts_every_term(tmp_path):
    rng, genes = np.random.default_rng(0), [f"gene{i}" for i in range(100)]
    sets = {f"set{k}": set(rng.choice(genes, rng.integers(2, 15))) for k in range(40)} | {
        "all": set(genes)
    }
    total = len(genes) + 1  # a gene that is in none of the user's sets still counts
    lines = ["\t".join([name, "", *members, "outsider"]) for name, members in sets.items()]
    (tmp_path / "sets.gmt").write_text("\r\n".join(lines), encoding="utf-16")
    listed = sets["set0"] | {"gene1", "gene2"}
    table = hdci.enrich([*listed, "outsider"], [*genes, "no term"], gene_sets=tmp_path / "sets.gmt")
    p_values = {
        name: fisher_exact(
            [[len(s & listed), len(s - listed)], [len(listed - s), total - len(s | listed)]],
            "greater",
        ).pvalue
        for name, s in sets.items()
    }
    q_values = dict(zip(sets, false_discovery_control(list(p_values.values())), strict=True))
    assert len(table) == sum(bool(members & listed) for members in sets.values()) < len(sets)
    np.testing.assert_allclose(table.p_value, table.term.map(p_values))
    np.testing.assert_allclose(table.q_value, table.term.map(q_values))
    assert table.genes[0] == ";".join(sorted(sets["set0"]))


def test_transcripts_count_once_and_aspects_are_separate():
    background = [*PLANTED, *GENES, "NM_004849"]
    by_symbol = hdci.enrich(["ATG5", "ATG7"], background)
    assert by_symbol.equals(hdci.enrich(["NM_004849.4", "atg5", "10533"], background))
    assert PLANTED_TERM in set(by_symbol.term)
    components = set(hdci.enrich(["ATG5", "ATG7"], background, ["CC", "MF"]).name)
    assert {"cytoplasm", "protein binding"} <= components
    assert not components & set(by_symbol.name)


@pytest.mark.filterwarnings("ignore:none of the genes")
@pytest.mark.parametrize(("genes", "background"), [([], GENES), (["nothing"], GENES), ([], [])])
def test_an_empty_list_gives_an_empty_table(genes, background):
    table = hdci.enrich(genes, background)
    assert (len(table), list(table)) == (0, list(COLUMNS))


def test_obo_and_gaf_are_propagated(tmp_path):
    stanzas = [
        "id: GO:1\nname: root",
        "id: GO:2\nname: middle\nis_a: GO:1 ! root\nrelationship: has_part GO:4",
        "id: GO:3\nname: leaf\nalt_id: GO:9\nrelationship: part_of GO:2 ! middle",
        "id: GO:4\nname: other",
        "id: GO:5\nname: old\nis_obsolete: true",
        "id: GO:6\nname: older\nis_obsolete: true\nreplaced_by: GO:7",
        "id: GO:7\nname: replaced\nis_obsolete: true\nreplaced_by: GO:4",
    ]
    obo = "".join(f"\n[Term]\n{stanza}\nnamespace: biological_process\n" for stanza in stanzas)
    (tmp_path / "go.obo").write_text("data-version: releases/2026-01-01\n" + obo)
    rows = [
        ("A", "involved_in", "GO:9"),
        ("B", "", "GO:2"),
        ("C", "NOT|involved_in", "GO:3"),
        ("D", "", "GO:5"),
        ("E", "", "GO:6"),
    ]
    gaf = "".join("\t".join(["DB", "id", *row, "", "IEA", "", "P"]) + "\n" for row in rows)
    gaf += "DB\tid\tF\t\tGO:1\t\tND\t\tP\n"
    (tmp_path / "go.gaf").write_text("!gaf-version: 2.2\n" + gaf)
    sets = read_go(tmp_path / "go.obo", tmp_path / "go.gaf")
    members = [set(np.array(sets.genes)[row > 0]) for row in sets.membership().toarray()]
    assert dict(zip(sets.names, members, strict=True)) == {
        "root": {"A", "B"},
        "middle": {"A", "B"},
        "leaf": {"A"},
        "other": {"E"},
    }
    assert "2026-01-01" in sets.release


def test_the_snapshot_is_compact():
    assert sum(path.stat().st_size for path in RESOURCES.glob("*.*")) < 5_000_000


def test_a_term_that_rests_on_one_gene_is_marked():
    table = hdci.enrich(["ATG5", "ATG7"], [*PLANTED, *GENES])
    assert table.single_gene.tolist() == [";" not in genes for genes in table.genes]
    assert 0 < table.single_gene.sum() < len(table)


def test_ranked_terms_are_limited_by_size_and_folded():
    genes = [f"g{i}" for i in range(100)]
    spans = {"best": (0, 12), "twin": (1, 14), "down": (0, 11), "other": (50, 62), "tiny": (0, 9)}
    spans["huge"] = (0, 60)
    sets = from_mapping({name: genes[slice(*span)] for name, span in spans.items()})
    given = np.array([6.0, 5, -4, 3])
    table = ranked_terms(sets, genes, np.arange(100.0), lambda _: given, ["BP"], (10, 50))
    assert table["term"].tolist() == ["best", "twin", "down", "other"]
    assert table["folded_into"].tolist() == ["", "best", "", ""]
    assert [names.split(";")[0] for names in table["leading_genes"]] == ["g11", "g13", "g0", "g61"]


def test_neighbours():
    camta1 = locus_of("CAMTA1")
    near = (
        Loci(list(map(locus_of, ["GNB1", "ARID1A", "HAX1", "ENO2", "?"]))).are_near(camta1).tolist()
    )
    assert near == [True, True, False, False, False]
    assert Loci([locus_of("RPL23")]).are_near(locus_of("TOP2A"))  # 17q12 and 17q21, 1.5 Mb apart


def test_a_one_column_frame_and_a_dict_of_sets():
    table = hdci.enrich(
        pd.DataFrame({"gene": GENES[:2]}), GENES, gene_sets={"a": GENES[:2], "b": GENES}
    )
    assert table.p_value.tolist() == pytest.approx([1 / 45, 1])


@pytest.mark.parametrize(
    "change",
    [
        {"background": 20000},
        {"background": None},
        {"background": RESOURCES},
        {"genes": "MYCN"},
        {"genes": pd.DataFrame({"a": GENES, "b": GENES})},
        {"aspects": None},
        {"gene_sets": 3},
        {"gene_sets": {"a": 3}},
    ],
    ids=range(8),
)
def test_wrong_arguments_are_named(change):
    with pytest.raises(hdci.InputError, match=next(iter(change))):
        hdci.enrich(**{"genes": GENES[:2], "background": GENES} | change)


def test_mouse_symbols_do_not_pass_through_human_aliases():
    background, sets = ["Fh1", "Myc", "Alk", "Egfr", "Kras"], {"filamin": ["FLNB"], "myc": ["MYC"]}
    assert hdci.enrich(["Fh1", "Myc"], background, gene_sets=sets).term.tolist() == ["myc"]


def test_the_tail_and_the_odds_ratio_against_scipy():
    rng = np.random.default_rng(0)
    for total, drawn in ((20, 19), (2000, 90), (18000, 2500)):
        genes = [f"g{at}" for at in range(total)]
        sizes = rng.integers(1, min(total, 3000) + 1, 30)
        overlaps = rng.integers(np.maximum(sizes + drawn - total, 1), np.minimum(sizes, drawn) + 1)
        starts = drawn - overlaps
        sets = {f"s{at}": genes[x : x + sizes[at]] for at, x in enumerate(starts)}
        table = hdci.enrich(genes[:drawn], genes, gene_sets=sets).set_index("term").loc[list(sets)]
        expected = hypergeom.sf(overlaps - 1, total, sizes, drawn)
        np.testing.assert_allclose(table.p_value, expected, rtol=1e-9, atol=1e-300)
        cells = np.array([overlaps, total - sizes - starts, sizes - overlaps, starts]) + 0.5
        np.testing.assert_allclose(table.odds_ratio, cells[0] * cells[1] / cells[2] / cells[3])


def test_one_set_is_tested_against_all_the_genes():
    genes = [f"g{at}" for at in range(1000)]
    table = hdci.enrich(genes[:5], genes, gene_sets={"mine": genes[:20]})
    assert table.background_size[0] == 1000
    assert table.p_value[0] == pytest.approx(hypergeom.sf(4, 1000, 20, 5))


def test_each_of_several_libraries_has_its_own_q_values(shared, serve, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    url = f"{serve(shared / 'data/gene_sets')}/hallmark.gmt"
    listed = ["CDK1", "MCM2", "MCM3", "MCM4", "PCNA", "TOP2A", "MKI67"]
    background = [row[1] for row in snapshot_rows("genes")[:6000]] + listed
    both, alone = (hdci.enrich(listed, background, gene_sets=x) for x in (["go", url], url))
    assert both.library.nunique() == 2
    assert "E2F" in alone.term[0].upper()
    assert both.set_index("term").q_value[alone.term].tolist() == alone.q_value.tolist()


def test_a_mouse_gene_is_in_a_set_through_its_orthologue():
    background = ["Trp53", "Myc", "Alk", "Egfr", "Kras", "Mycn"]
    table = hdci.enrich(["Trp53"], background, gene_sets={"guardian": ["TP53"]})
    assert table.genes.tolist() == ["Trp53"]


def test_gseapy_is_imported_only_where_enrichment_runs():
    modules = "hdci.cli, hdci.arrays, hdci.pipeline.stored"
    check = f"import sys, {modules}; sys.exit('gseapy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize(("listed", "background"), [(1, 5), (90, 1952), (3000, 18000), (40, 40)])
def test_our_hypergeometric_tests_equal_gseapys(listed, background):
    rng = np.random.default_rng(listed)
    sizes = rng.integers(1, background + 1, 60)
    fewest = np.maximum(sizes + listed - background, 1)
    overlaps = rng.integers(fewest, np.minimum(sizes, listed) + 1)
    counts = np.column_stack([sizes, overlaps])
    ours, theirs = (x(counts, listed, background) for x in (hypergeometric_tests, gseapy_tests))
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize(
    "text",
    [
        "A\tna\tALK\tMYCN\nB\tna\tTP53\tEGFR\n",
        "A\tALK\tMYCN\nB\tTP53\tEGFR\n",
        "A,,ALK,MYCN\nB,,TP53,EGFR\n",
        "A\t\tALK,0.5\tMYCN,-1\nB\t\tTP53:1.0\tEGFR:2.5e-3\n",
        "A\t\tALK\t0.5\tMYCN\t1.5\nB\t\tTP53\t0.1\tEGFR\t0.2\n",
        "A\t\tALK,MYCN\nB\t\tTP53;EGFR\n",
        "A\tALK\nA\tMYCN\nB\tTP53\nB\tEGFR\n",
        "ALK\tA\nMYCN\tA\nTP53\tB\nEGFR\tB\n",
        '"","gs_cat","gs_name","gene_symbol"\n1,H,A,ALK\n2,H,A,MYCN\n3,H,B,TP53\n4,H,B,EGFR\n',
        "source\ttarget\tweight\nA\tALK\t1\nA\tMYCN\t1\nB\tTP53\t1\nB\tEGFR\t-1\n",
        "A\tB\nna\tna\nALK\tTP53\nMYCN\tEGFR\n",
    ],
)
def test_gene_sets_as_people_save_them(tmp_path, text):
    (tmp_path / "sets").write_text(text)
    sets = {name: genes for name, (_, genes) in read_sets(tmp_path / "sets", []).items()}
    assert sets == {"A": ["ALK", "MYCN"], "B": ["TP53", "EGFR"]}


def test_a_gene_of_unknown_function_is_not_in_the_background():
    terms = hdci.enrich(["TOP2A", "CDK1"], ["TOP2A", "CDK1", "ALK", "A1BG"])  # A1BG has only ND
    assert set(terms.background_size) == {3}
