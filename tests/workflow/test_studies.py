"""The real subset, the stand-in for GSE62564, calibration and simulation, through the workflow."""

import json
import sys

from tests.cohorts import SNAKEMAKE, execute, rules_in, run, table


def test_the_real_subset(shared, tmp_path):
    data = shared / "data" / "seqc"
    output = run(
        tmp_path,
        "results/CAMTA1/rblpr/intervals.tsv",
        "results/screen.tsv",
        expression=data / "genes.tsv.gz",
        samples=data / "GSE49711_series_matrix.txt.gz",
        label_value=1,
        methods="pblpr,rblpr",
        null_shuffles=0,
        geo_mirror="http://127.0.0.1:9",
    )
    assert "176 of 498 samples" in output
    assert "download" not in rules_in(output)
    screen = table(tmp_path / "results/screen.tsv")[:3]
    assert screen.symbol.tolist() == ["DKC1", "CHD5", "CAMTA1"]
    assert screen.correlation.round(3).tolist() == [0.737, -0.707, -0.701]
    assert len(table(tmp_path / "results/CAMTA1/rblpr/intervals.tsv")) == 2039


def test_the_default_config_on_a_small_stand_in(shared, tmp_path, serve):
    execute([sys.executable, shared / "tools/geo_mirror.py", "mirror", "--rows", 500], tmp_path)
    mirror = serve(tmp_path / "mirror")
    plan = rules_in(
        execute([*SNAKEMAKE, "--dry-run", "--config", f"geo_mirror={mirror}"], tmp_path).output
    )
    assert plan["nodewise"] >= 32
    output = run(
        tmp_path,
        geo_mirror=mirror,
        methods="pblpr,ldpe",
        nodewise_shards=1,
        shards=1,
        replicates=200,
        cv_repeats=1,
        null_shuffles=0,
    )
    assert "176 of 498 samples" in output
    assert "CAMTA1 is measured by the row NM_015215" in output
    results = tmp_path / "results"
    assert table(results / "CAMTA1/ldpe/intervals.tsv").symbol.value_counts()["CAMTA1"] == 3
    assert "CAMTA1" not in set(table(results / "CAMTA1/gene_tests.tsv").symbol)
    assert table(results / "CAMTA1/counts.tsv").paper_calls[:2].tolist() == [91, 501]
    assert table(results / "CAMTA1/case_study_go.tsv").paper_terms.tolist() == [19, 67]
    assert "They were not computed here" in (results / "CAMTA1/report.html").read_text()
    records = [json.loads(path.read_text()) for path in results.glob("downloads/*/*.json")]
    assert [len(record["sha256"]) for record in records] == [64, 64]


def test_calibration_and_simulation(cohort):
    run(
        cohort,
        "calibration",
        "simulation",
        methods="pblpr,ldpe",
        calibration_datasets=6,
        calibration_regulators=2,
        calibration_snr=10,
        simulation_designs="pseudo_truth,misspecified",
        simulation_repetitions=3,
        simulation_replicates=50,
    )
    rates = (
        table(cohort / "results/MYCN/calibration.tsv")
        .query("level == 'gene'")
        .set_index(["procedure", "snr"])
    )
    assert (rates.datasets == 6).all()
    assert rates.power["discoveries", 10] > 0.8
    assert rates.power["sample splitting", 10] > 0.5 > rates.fdr["sample splitting", 10]
    assert rates.fdr["discoveries", 10] < 0.3 < rates.fdr["pblpr interval", 10]
    assert rates.power["residual test", 10] > 0.8
    decoys = table(cohort / "results/MYCN/decoys.tsv").set_index("targets")
    assert decoys.runs.to_dict() == {"random genes": 18, "MYCN": 2}
    assert decoys.discoveries["MYCN"] >= 4
    summary = table(cohort / "results/simulation/summary.tsv")
    assert len(summary) == 4 * 11 * 2
    assert (
        summary.query("method == 'pblpr' and coefficients == 'small'")
        .coverage.between(0.85, 1)
        .all()
    )
    assert len(list(cohort.glob("results/simulation/figures/largest_*.png"))) == 2
