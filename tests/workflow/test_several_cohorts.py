"""Several cohorts of each kind, one of them downloaded, in the workflow and in the command."""

import os

import pandas as pd

from tests.cohorts import (
    HDCI,
    LAST_DIGIT,
    execute,
    prognostic_cohort,
    results_in,
    rules_in,
    run,
    table,
)

SURVIVAL = "survival(days,died)"
FIRST, SECOND = "abc", "de"


def test_the_workflow_and_the_command_agree_and_an_edited_cohort_is_noticed(tmp_path, serve):
    for seed, name in enumerate(FIRST + SECOND):
        frame, fields = prognostic_cohort(seed, n=50)
        frame.T.round(3).to_csv(tmp_path / f"{name}.tsv", sep="\t")
        fields.to_csv(tmp_path / f"{name}.csv")
    lists = {
        "expression": ["a.tsv", f"{serve(tmp_path)}/b.tsv", "c.tsv"],
        "samples": [f"{name}.csv" for name in FIRST],
        "validation": [f"{name}.tsv" for name in SECOND],
        "validation_samples": [f"{name}.csv" for name in SECOND],
    }
    common = {"geo_mirror": "http://127.0.0.1:9", "null_shuffles": 0}
    settings = {key: ",".join(names) for key, names in lists.items()} | common
    settings |= {"outcomes": SURVIVAL, "methods": "mixed"}
    assert rules_in(run(tmp_path, **settings))["parse_expression"] == 1

    command = [*HDCI, "discover", *lists.pop("expression"), "--outcome", SURVIVAL]
    command += [f"--{key.replace('_', '-')}={x}" for key, names in lists.items() for x in names]
    command += [f"--{key.replace('_', '-')}={value}" for key, value in common.items()]
    execute(
        [*command, "--report", "quick"],
        tmp_path,
        env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)},
    )
    theirs, ours = tmp_path / "results", tmp_path / "quick"
    assert results_in(ours).keys() == results_in(theirs).keys()
    for path in theirs.glob("survival*/**/*.tsv"):
        same = table(ours / path.relative_to(theirs))
        pd.testing.assert_frame_equal(same, table(path), rtol=LAST_DIGIT, atol=1e-6)
    folder = theirs / "survival-days-died"
    assert list(table(folder / "left_out.tsv").cohort) == list(FIRST)
    assert list(table(folder / "validation.tsv").cohort) == ["all", *SECOND]
    assert table(folder / "modules.tsv").replicated[0]

    table(tmp_path / "c.tsv").iloc[:, :-1].to_csv(tmp_path / "c.tsv", sep="\t", index=False)
    planned = rules_in(run(tmp_path, "--dry-run", **settings))
    assert {"parse_expression", "form_modules", "discover"} <= planned.keys()
    assert "download" not in planned
