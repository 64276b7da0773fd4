"""Steps of `snakemake calibration` and `snakemake simulation`, where the truth is known."""

import io

from hdci.common.files import atomic
from hdci.common.streams import Purpose, stream
from hdci.formats import tsv
from hdci.pipeline import storage, stored
from hdci.pipeline.job import Job
from hdci.simulation.calibration import Calibration, summarize
from hdci.simulation.coverage import PreparedDesign, Tally, prepare_design, run_repetitions
from hdci.simulation.decoys import decoy_check, summarize_decoys, with_random_genes
from hdci.simulation.scenarios import Scenario


def calibrate(job: Job) -> None:
    fit, settings = stored.target_results(job).fit, job.settings
    calibration = Calibration(fit.dataset, fit.target, fit.model, settings)
    snrs = settings["calibration_snr"]
    records = [
        outcome
        for dataset in job.share_of(settings["calibration_datasets"])
        for snr in (0.0, *snrs)
        for outcome in calibration.outcomes(dataset, snr, second_seed=snr == max(snrs))
    ]
    storage.save(job.output("shard"), "calibration", outcomes=records)


def try_decoys(job: Job) -> None:
    results, settings = stored.target_results(job), job.settings
    dataset, target = results.dataset, results.target
    rng = stream(settings["seed"], Purpose.DECOYS, int(job.values["shard"]))
    targets = with_random_genes(dataset, target.row, settings["calibration_decoy_targets"], rng)
    tallies = decoy_check(dataset, targets, settings["fdr"], rng, settings)
    storage.save(job.output("shard"), "decoys", name=target.name, tallies=tallies)


def summarize_calibration(job: Job) -> None:
    folder = job.values["target"]
    shards = [storage.load(path, "calibration") for path in job.inputs["planted"]]
    records = [outcome for shard in shards for outcome in shard["outcomes"]]
    tsv.write_table(job.results[f"{folder}/calibration.tsv"], tsv.from_records(summarize(records)))

    draws = [storage.load(path, "decoys") for path in job.inputs["decoys"]]
    own = [draw["tallies"][0] for draw in draws]
    others = [tally for draw in draws for tally in draw["tallies"][1:]]
    rates = [
        {"targets": "random genes"} | summarize_decoys(others),
        {"targets": draws[0]["name"]} | summarize_decoys(own),
    ]
    tsv.write_table(job.results[f"{folder}/decoys.tsv"], tsv.from_records(rates))


def simulation_design(job: Job) -> None:
    own_data = None
    if job.inputs.get("cohorts"):
        data = stored.shared_data(job)
        target = data.choose(job.settings["first_target"][0])
        values = data.dataset.values[:, data.dataset.cohort.columns[target.samples]]
        own_data = values[target.predictors].T, values[target.row]
    prepared = prepare_design(Scenario(**job.values["setting"]), job.settings["seed"], own_data)
    storage.save_record(job.output("design"), prepared)


def simulate(job: Job) -> None:
    settings, setting = job.settings, job.values["setting"]
    prepared = storage.load_record(job.input("design"), PreparedDesign)
    span = job.share_of(settings["simulation_repetitions"])
    replicates, seed = settings["simulation_replicates"], settings["seed"]
    tally = run_repetitions(Scenario(**setting), prepared, span, replicates, seed)
    storage.save_record(job.output("shard"), tally, scenario=setting)


def summarize_simulation(job: Job) -> None:
    import pandas as pd

    from hdci.simulation import summary
    from hdci.simulation.summary import draw_all

    parts: dict[Scenario, list[Tally]] = {}
    for path in job.inputs["tallies"]:
        content = storage.load(path, storage.stored_name(Tally))
        scenario = Scenario(**content["scenario"])
        parts.setdefault(scenario, []).append(storage.record_from(content, Tally))
    joined = {scenario: Tally.join(each) for scenario, each in parts.items()}
    by_draw = summary.by_draw(joined)
    frames = {
        "by_draw": by_draw,
        "summary": summary.summary(by_draw),
        "coefficients": summary.coefficients(joined),
    }
    as_written = {}
    for name, frame in frames.items():
        columns = dict(frame.items())
        tsv.write_table(job.results[f"simulation/{name}.tsv"], columns)
        as_written[name] = pd.read_table(io.StringIO("".join(tsv.format_parts([columns]))))
    for name, figure in draw_all(as_written["summary"], as_written["coefficients"]):
        with atomic(job.results["simulation/figures"] / f"{name}.png") as handle:
            figure.savefig(handle, format="png", dpi=110)
