"""The example, through the checkout's workflow, and its report in a browser."""

import hashlib

import pytest
from selenium.webdriver.common.by import By

from hdci.simulation.example import PLANTED, PLANTED_TERM
from tests import forked
from tests.cohorts import HDCI, expression_frame, rules_in, run, table, write_cohort
from tests.pages import first_column


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    done = forked.run([*HDCI, "run", "--example", "--cores", "2"], folder, 800, merged=True)
    assert done.returncode == 0, done.stdout
    (folder / "output").write_text(done.stdout)
    return folder / "results" / "example"


def test_the_output_is_short_and_has_the_answer(example):
    output = (example.parents[1] / "output").read_text()
    assert len(output.splitlines()) <= 40
    for words in (
        "Simulated example",
        "70 of 200 samples",
        f"Report: {example}/CAMTA1/report.html",
    ):
        assert words in output
    progress = output[output.index("Downloaded") :]
    assert output.count("genes predict CAMTA1") == 1 and "Traceback" not in output
    assert all(progress.index(gene) < progress.index("Bootstrap: done") for gene in PLANTED)


def test_the_planted_genes_and_their_term_are_recovered(example):
    found = set(table(example / "CAMTA1/discoveries.tsv").symbol)
    assert set(PLANTED) <= found
    assert len(found) <= len(PLANTED) + 2
    ranked = table(example / "CAMTA1/ranked_enrichment.tsv")
    assert ranked.term_size.between(10, 500).all()
    assert PLANTED_TERM in set(ranked.term)
    assert len(table(example / "CAMTA1/gene_tests.tsv")) == 596  # all that vary, but the target
    assert set(PLANTED) <= set(table(example / "CAMTA1/pblpr/significant.tsv").symbol)
    for name in ("discoveries_enrichment.tsv", "pblpr/enrichment.tsv"):
        assert table(example / "CAMTA1" / name).set_index("term").q_value[PLANTED_TERM] < 1e-6


def test_counts_agree_with_the_tables(example):
    counts = table(example / "CAMTA1/counts.tsv").set_index("method")
    assert counts.index.tolist() == [
        "pblpr",
        "rblpr",
        "ldpe",
        "jm",
        "bldpe",
        "mixed",
        "discoveries",
    ]
    assert "paper_calls" not in counts
    for method in counts.index[:-1]:
        intervals, called = (
            table(example / f"CAMTA1/{method}/{name}.tsv") for name in ("intervals", "significant")
        )
        assert set(called.id) == set(intervals.id[(intervals.lower > 0) | (intervals.upper < 0)])
        if called.selection_frequency.isna().all():
            assert called.p_value.is_monotonic_increasing
        assert intervals.note[intervals.lower.isna()].notna().all()
        assert counts.calls[method] == len(called)
        assert counts.expected_by_chance[method] == pytest.approx(0.05 * intervals.lower.count())
    assert len(counts.shuffled_calls["pblpr"].split(";")) == 3
    assert counts.shuffled_mean["rblpr"] > 10 > 1 > counts.shuffled_mean["discoveries"]


def test_the_case_study_tables(example):
    pairs, terms = (table(example / f"CAMTA1/case_study_{name}.tsv") for name in ("go", "terms"))
    assert len(pairs) == 12
    for pair in pairs.itertuples():
        one, other = (
            set(table(example / f"CAMTA1/{m}/significant.tsv").symbol)
            for m in (pair.called_by, pair.not_by)
        )
        own = terms[(terms.called_by == pair.called_by) & (terms.not_by == pair.not_by)]
        assert (pair.genes, pair.terms) == (len(one - other), len(own))
        assert pair.theme_terms == own.name.str.contains("apopto|autophag").sum()
        assert all(set(genes.split(";")) <= one - other for genes in own.genes)
    assert (terms.p_value < 0.001).all()


def test_a_second_run_does_nothing_and_snakemakes_report_builds(example):
    folder = example.parents[1]
    assert not rules_in(run(folder, "--example"))
    # A dead proxy on loopback shows that Snakemake's reporter fetches nothing.
    with pytest.MonkeyPatch.context() as patch:
        for name in ("HTTPS_PROXY", "https_proxy"):
            patch.setenv(name, "http://127.0.0.1:9")
        run(folder, "--example", "--report", "snakemake.html")
    assert "discoveries.tsv" in (folder / "snakemake.html").read_text()


def test_a_method_that_is_not_configured_can_still_be_asked_for(example):
    ran = rules_in(
        run(
            example.parents[1],
            "--example",
            example.relative_to(example.parents[1]) / "CAMTA1/pblopr/enrichment.tsv",
        )
    )
    assert ran == {"merge_intervals": 1, "method_on_request": 1, "publish_on_request": 1}
    assert PLANTED_TERM in set(table(example / "CAMTA1/pblopr/enrichment.tsv").term)


def test_the_report_with_many_calls(example, browser):
    browser.get((example / "index.html").as_uri())
    browser.find_element(By.LINK_TEXT, "CAMTA1").click()
    answer = browser.find_element(By.ID, "answer").text
    assert all(
        words in answer
        for words in (
            "genes predict CAMTA1",
            "stable genes",
            "shuffled",
            "held-out",
            "not proof of regulation",
        )
    )
    page = browser.find_element(By.TAG_NAME, "main").text
    (download,) = example.glob("downloads/*/*log2RPM.txt.gz")
    for words in (
        "Simulated",
        "Gene Ontology 2022-07-01",
        "667 rows, of 600 genes",
        hashlib.sha256(download.read_bytes()).hexdigest(),
    ):
        assert words in page
    assert (
        browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)")
        == [True] * 7
    )
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0

    assert set(first_column(browser, "genes")[:10]) == set(PLANTED)
    browser.find_element(By.CSS_SELECTOR, "[data-key=estimate] button").click()
    found = table(example / "CAMTA1/discoveries.tsv")
    assert first_column(browser, "genes")[0] == found.symbol[found.estimate.idxmin()]
    browser.find_element(By.ID, "search").send_keys("wipi")
    assert set(first_column(browser, "genes")) == {"WIPI1", "WIPI2"}
    assert not browser.get_log("browser")


def test_the_report_with_no_calls_and_hostile_names(tmp_path, browser):
    hostile = ["</script><img src=x onerror=alert(1)>", "$\\frac{$", "=cmd|x"]
    target = "../$(touch pwned) <b>{x}"
    settings = {"methods": ["pblasso"], "lambda1": 50, "discovery_test": "residual"}
    write_cohort(tmp_path, targets=[target], samples="samples.tsv", **settings)
    frame = expression_frame().rename(
        index=dict(zip(["ALK", "TP53", "HLA-A", "MYCN"], [*hostile, target], strict=True))
    )
    frame.to_csv(tmp_path / "expression.tsv", sep="\t")
    run(tmp_path)
    assert not list(tmp_path.parent.rglob("pwned"))
    (report,) = tmp_path.glob("results/*/report.html")
    assert table(report.parent / "pblasso/enrichment.tsv").empty
    browser.get(report.as_uri())
    answer = browser.find_element(By.ID, "answer").text
    assert f"paired lasso calls 0 genes for {target}" in answer and "none stands out" in answer
    assert first_column(browser, "counts") == ["paired lasso", "Discoveries"]
    browser.find_element(By.ID, "search").send_keys("script")
    assert hostile[0] in browser.find_element(By.ID, "genes").text
    assert browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)") == [
        True
    ]
    assert not browser.get_log("browser")

    run(tmp_path, report.relative_to(tmp_path), discovery_test="mixed")
    browser.get(report.as_uri())
    assert set(hostile) <= set(first_column(browser, "discoveries"))
    assert browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)")
    assert not browser.get_log("browser")
