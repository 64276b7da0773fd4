"""Whole runs of the workflow: time, memory, the critical path, and many targets."""

import heapq
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.common import Problem, require, show, timed


@dataclass
class Job:
    rule: str
    inputs: set[str]
    outputs: set[str]
    seconds: float
    megabytes: float


def _run(folder: Path, config: dict[str, Any], cores: int) -> tuple[float, list[Job]]:
    """Run with an empty compile cache, and read each job's cost from its log."""
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "hdci", "run", "--full-log", "--cores", str(cores)]
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    seconds, done = timed(
        lambda: subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    )
    require(done.returncode == 0, done.stderr[-2000:])
    return seconds, jobs_in(done.stderr, folder)


def jobs_in(snakemakes_log: str, folder: Path) -> list[Job]:
    jobs = []
    for rule, block in re.findall(
        r"^localrule (\w+):\n((?:    .*\n)+)", snakemakes_log, re.MULTILINE
    ):
        parts = dict(re.findall(r"    (input|output|log): (.*)", block))
        log = (folder / parts["log"]).read_text() if "log" in parts else ""
        cost = re.search(r"start-up ([\d.]+) s, work ([\d.]+) s, peak memory (\d+)", log)
        start_up, work, memory = map(float, cost.groups()) if cost else (0, 0, 0)
        inputs, outputs = (
            set(parts.get(key, "").split(", ")) - {""} for key in ("input", "output")
        )
        jobs.append(Job(rule, inputs, outputs, start_up + work, memory))
    return jobs


def _schedule(jobs: list[Job], cores: int) -> tuple[float, list[str], int]:
    """Replay the jobs on `cores`. Return the time, the last chain, and the most ready at once."""
    pending, waiting = set().union(*(job.outputs for job in jobs)), set(range(len(jobs)))
    running: list[tuple[float, int, list[str]]] = []
    now, most_ready = 0.0, 0
    chain: list[str] = []
    while waiting or running:
        ready = sorted(index for index in waiting if not jobs[index].inputs & pending)
        most_ready = max(most_ready, len(ready) + len(running))
        for index in ready[: cores - len(running)]:
            waiting.remove(index)
            step = f"{jobs[index].rule} {jobs[index].seconds:.0f} s"
            heapq.heappush(running, (now + jobs[index].seconds, index, [*chain, step]))
        now, index, chain = heapq.heappop(running)
        pending -= jobs[index].outputs
    return now, chain, most_ready


def whole_runs(problem: Problem) -> None:
    print("\nThe workflow, from an empty folder and an empty compile cache")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        two, jobs = _run(root / "two", problem.workflow_config(root), 2)
        by_rule = Counter[str]()
        for job in jobs:
            by_rule[job.rule] += round(job.seconds)
        largest = max(jobs, key=lambda job: job.megabytes)
        show("five methods, 2 cores", f"{two:.0f} s, {len(jobs)} jobs")
        show("job time", ", ".join(f"{rule} {s} s" for rule, s in by_rule.most_common(6)))
        show("peak memory of any job", f"{largest.megabytes:.0f} MB ({largest.rule})")
        path, chain, _ = _schedule(jobs, len(jobs))
        show(
            "critical path",
            f"{path:.0f} s: {', '.join(x for x in chain if not x.endswith(' 0 s'))}",
        )
        estimate, _, most_ready = _schedule(jobs, 32)
        show(
            "32 cores, an estimate from these job times",
            f"{estimate:.0f} s; up to {most_ready} jobs ready at once",
        )


def many_targets(problem: Problem) -> None:
    print("\nOne target, and then 19 more: LDPE through the workflow, 2 cores")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        config: dict[str, Any] = problem.workflow_config(root) | {
            "methods": ["ldpe"],
            "null_shuffles": 0,
        }
        varying = [
            name
            for name, spread in zip(problem.names, problem.X.std(axis=0), strict=True)
            if spread > 0.3
        ]
        for more in ([], varying[:: len(varying) // 19][:19]):
            seconds, jobs = _run(root / "run", config | {"targets": [*config["targets"], *more]}, 2)
            size = (
                sum(path.stat().st_size for path in (root / "run/results/work").rglob("*.np?"))
                / 1e6
            )
            shared = sum(
                job.rule in ("parse_expression", "build_design", "nodewise") for job in jobs
            )
            show(
                f"{1 + len(more)} in all",
                f"{seconds:.0f} s, {shared} shared jobs run, {size:.0f} MB of intermediates",
            )
