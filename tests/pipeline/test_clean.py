"""`hdci clean`, and Snakemake's own way of deleting."""

import re
import shutil

from tests.cohorts import HDCI, execute, results_in, rules_in, run


def sizes(folder):
    files = [x for x in folder.glob("results/work/**/*.*") if x.name[0] != "."]
    return {path: path.stat().st_size for path in files}


def test_only_work_that_no_result_needs_goes(finished):
    def bootstraps():
        return {path.parts[-3] for path in finished.glob("results/work/paired-*/*/drop/*.npz")}

    run(finished, "results/ALK/pblpr/intervals.tsv", targets="ALK")
    needed = sizes(finished)
    run(finished, "results/TP53/pblpr/intervals.tsv", targets="TP53", exclude_rows="probe1")
    shutil.rmtree(finished / "results/TP53")
    (unused,) = finished.glob("results/work/tune-*/TP53")
    own = [finished / "results/work/thesis/chapter.txt", unused / "notes.txt"]
    own += [finished / "results/work/mine.npz"]
    own[0].parent.mkdir()
    for path in own:
        path.write_text("my own")
    everything, results = sizes(finished), results_in(finished / "results")

    message = execute([*HDCI, "clean", "-C", "transform=log2"], finished, succeeds=False).stderr
    assert "nothing was removed" in message
    *listed, last = execute([*HDCI, "clean", "--dry-run"], finished).stdout.splitlines()
    assert "Would free" in last and sizes(finished) == everything

    # The settings name only MYCN, and ALK has a result.
    said = execute([*HDCI, "clean", "--directory", finished], finished.parent).stdout
    assert bootstraps() == {"MYCN", "ALK"}
    assert sizes(finished).keys() == {*needed, *own}
    assert everything.keys() - sizes(finished).keys() == {finished / name for name in listed}
    freed = sum(everything.values()) - sum(sizes(finished).values())
    assert re.search(r"Freed (\S+) MB", said)[1] == f"{freed / 1e6:.1f}" != "0.0"
    assert results_in(finished / "results") == results
    assert not rules_in(run(finished, "--dry-run", targets="MYCN,ALK", level=0.9))["bootstrap"]
