"""`hdci clean`, and Snakemake's own way of deleting."""

import re

from tests.cohorts import HDCI, execute, results_in, rules_in, run


def sizes(folder):
    return {path: path.stat().st_size for path in folder.glob("results/work/**/*.*")}


def test_only_the_work_of_other_settings_goes(finished):
    used, results = sizes(finished), results_in(finished / "results")
    run(finished, "results/ALK/pblpr/intervals.tsv", targets="ALK")
    run(finished, "results/ALK/discoveries.tsv", targets="ALK", exclude_rows="probe1")
    run(finished)
    everything = sizes(finished)

    message = execute([*HDCI, "clean", "-C", "transform=log2"], finished, succeeds=False).stderr
    assert "nothing was removed" in message
    assert "Would free" in execute([*HDCI, "clean", "--dry-run"], finished).stdout
    assert sizes(finished) == everything

    said = execute([*HDCI, "clean", "--directory", finished], finished.parent).stdout
    left = {path: size for path, size in sizes(finished).items() if "manifest" not in path.parts}
    assert left.keys() == {path for path in used if "manifest" not in path.parts}
    freed = sum(everything.values()) - sum(sizes(finished).values())
    assert re.search(r"Freed (\S+) MB", said)[1] == f"{freed / 1e6:.1f}" != "0.0"
    assert results_in(finished / "results").items() >= results.items()
    assert rules_in(run(finished, "--dry-run", level=0.9))["bootstrap"] == 0


def test_delete_all_output_leaves_no_work(finished):
    run(finished, "--delete-all-output")
    assert not results_in(finished / "results")
    assert not list(finished.glob("results/**/*.np?"))
