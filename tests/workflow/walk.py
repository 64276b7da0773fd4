"""A seeded walk through random changes, after each of which a folder must be as good as new.

`python -m tests.workflow.walk FOLDER SEED STEPS` takes a long one.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from tests.cohorts import GENES, expression_frame, results_in, rules_in, run, write_cohort

# The first value of each is the starting one. A change takes another.
SETTINGS = {
    "expression": ["expression.tsv", "expression.tsv,third.tsv"],
    "targets": ["MYCN", "ALK", "MYCN,ALK", "[{gene: MYCN, own_transcripts: keep}]"],
    "outcomes": ["[]", "purity"],
    "methods": ["pblpr", "mixed", "bldpe,mixed", "rblpr,jm"],
    "covariates": ["[]", "Sex"],
    "donor": ["null", "patient"],
    "regulators": ["null", "regulators.txt"],
    "exclude_rows": ["[]", "probe1*"],
    "label": ["null", "high_risk"],
    "validation": ["null", "second.tsv", "second.tsv,fourth.tsv"],
    "seed": [0, 1],
    "lambda1": [0.1, "null"],
    "lambda2": ["null", 1],
    "lambda_nodewise": [0.2, 0.3],
    "ldpe_start": ["cv_lasso", "scaled_lasso"],
    "replicates": [20, 30],
    "level": [0.95, 0.8],
    "fdr": [0.1, 0.5],
    "neighbours": ["keep", "adjust"],
    "discovery_test": ["mixed", "residual"],
    "null_shuffles": [0, 1],
    "gene_sets": ["null", "mine.gmt"],
    "smallest_term": [10, 2],
    "shards": [1, 2],
}
FILE_GOALS = ["discoveries.tsv", "{method}/intervals.tsv", "{method}/significant.tsv", "counts.tsv"]
FILE_GOALS += ["modules.tsv"]
OTHER_COHORTS = ["second", "third", "fourth"]
SAMPLE_TABLES = {"expression.tsv": "samples.tsv"} | {f"{x}.tsv": f"{x}.csv" for x in OTHER_COHORTS}
INPUTS = ["config.yaml", "regulators.txt", "mine.gmt", *SAMPLE_TABLES, *SAMPLE_TABLES.values()]


def sample_table(frame, seed):
    rng, count = np.random.default_rng(seed), frame.shape[1]
    fields = {
        "high_risk": np.where(frame.loc["MYCN"] > frame.loc["MYCN"].median(), "HR", "LR"),
        "Sex": rng.choice(["F", "M"], count),
        "patient": [f"P{at // 2}" for at in range(count)],
        "purity": (frame.loc["TP53"] + rng.standard_normal(count)).round(3),
    }
    return pd.DataFrame(fields, pd.Index(frame.columns, name="sample"))


class Walk:
    def __init__(self, scratch, seed):
        self.folder, self.fresh = Path(scratch, "walked"), Path(scratch, "fresh")
        self.rng, self.shards = np.random.default_rng(seed), set()
        self.settings = {key: values[0] for key, values in SETTINGS.items()}
        self.versions = {"expression.tsv": 0, "samples.tsv": 0, "regulators.txt": 0}
        write_cohort(self.folder)
        for name in self.versions:
            self.write_input(name)
        for number, name in enumerate(OTHER_COHORTS, start=5):
            frame = expression_frame(number).add_prefix(name)
            frame.to_csv(self.folder / f"{name}.tsv", sep="\t")
            sample_table(frame, 0).to_csv(self.folder / f"{name}.csv")
        (self.folder / "mine.gmt").write_text("\t".join(["drivers", "", *GENES[1:4]]) + "\n")

    def write_input(self, name):
        version, path = self.versions[name], self.folder / name
        if name == "expression.tsv":
            expression_frame(version).to_csv(path, sep="\t")
        elif name == "samples.tsv":
            sample_table(expression_frame(), version).to_csv(path, sep="\t")
        else:
            path.write_text("\n".join(GENES[: 8 + version]))
        os.utime(path, (1e9, 1e9))

    def change_setting(self, key=None):
        key = key or self.pick(list(SETTINGS))
        self.settings[key] = self.pick([x for x in SETTINGS[key] if x != self.settings[key]])
        return f"{key}={self.settings[key]}"

    def change_targets(self):
        return self.change_setting(self.pick(["targets", "outcomes"]))

    def go_back(self):
        """Return most settings to their start, so that earlier work is asked for again."""
        for key, values in SETTINGS.items():
            if self.rng.random() < 0.8:
                self.settings[key] = values[0]
        return "went back"

    def edit_input(self):
        name = self.pick(list(self.versions))
        self.versions[name] = 1 - self.versions[name]
        self.write_input(name)
        return f"edited {name}"

    def delete_result(self):
        if names := list(results_in(self.folder / "results")):
            (self.folder / "results" / (name := self.pick(names))).unlink()
            return f"deleted {name}"
        return "nothing to delete"

    def delete_records(self):
        shutil.rmtree(self.folder / ".snakemake", ignore_errors=True)
        return "deleted .snakemake"

    def date_results(self):
        """Give the published results any date, in the past or the future."""
        for name in results_in(self.folder / "results"):
            os.utime(self.folder / "results" / name, (self.rng.uniform(1e9, 3e9),) * 2)
        return "changed the results' dates"

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def goals(self):
        if self.rng.random() < 0.5:
            return []
        target = self.pick(re.findall("MYCN|ALK", self.settings["targets"]))
        method = self.pick(self.settings["methods"].split(","))
        return [f"results/{target}/{self.pick(FILE_GOALS).format(method=method)}"]

    def step(self):
        actions = [self.change_setting] * 5 + [self.change_targets, self.go_back, self.edit_input]
        actions += [self.delete_result, self.delete_records, self.date_results]
        changes = [self.pick(actions)() for _ in range(self.rng.integers(2, 4))]
        goals, settings = self.goals(), dict(self.settings)
        for key, its_samples in (("expression", "samples"), ("validation", "validation_samples")):
            if settings[key] != "null":
                settings[its_samples] = ",".join(SAMPLE_TABLES[x] for x in settings[key].split(","))
        print(*changes, *goals, sep="; ", flush=True)

        planned = rules_in(run(self.folder, *goals, "--dry-run", **settings))
        output = run(self.folder, *goals, **settings)
        assert rules_in(output) == planned
        made = set(re.findall(r"rule (?:bootstrap|nodewise):\n.*\n +output: (.*)", output))
        assert len(made) == planned["bootstrap"] + planned["nodewise"] and not made & self.shards
        self.shards |= made
        assert not rules_in(run(self.folder, *goals, "--dry-run", **settings))

        shutil.rmtree(self.fresh, ignore_errors=True)
        self.fresh.mkdir()
        for name in INPUTS:
            shutil.copy(self.folder / name, self.fresh)
        run(self.fresh, *goals, **settings)
        ours, expected = results_in(self.folder / "results"), results_in(self.fresh / "results")
        # A job that a new folder needs on the way to one file may not have been needed here.
        wanted = [goal.removeprefix("results/") for goal in goals] or expected
        assert all(name in ours for name in wanted)
        if goals:  # these tell of the run that last published, whose other settings may differ
            expected = {x: y for x, y in expected.items() if not x.endswith("settings.yaml")}
        if "index.html" in ours:
            ours["index.html"] = re.sub(rb'(?s)<h2 id="earlier">.*?</p>\n', b"", ours["index.html"])
        assert [name for name in expected if ours.get(name, expected[name]) != expected[name]] == []
        if not goals:
            folders = {Path(name).parent for name in expected}
            assert {name for name in ours if Path(name).parent in folders} == expected.keys()


if __name__ == "__main__":
    scratch, seed, steps = sys.argv[1:]
    walk = Walk(scratch, int(seed))
    for _ in range(int(steps)):
        walk.step()
    print(f"{steps} steps passed, with {len(walk.shards)} shards made.")
