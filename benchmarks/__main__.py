"""Time hdci beside its peers in one run, on one thread unless stated."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse
import platform
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from benchmarks import (
    cohorts,
    discoveries,
    follow_up,
    growth,
    intervals,
    laboratories,
    levels,
    neighbours,
    networks,
    outcomes,
    paper,
    release,
    speed,
    warnings_rate,
    workflow,
)
from benchmarks.common import Problem, generate, read
from hdci.common.errors import InputError

ON_ONE_PROBLEM = ("replicate", "cv", "ldpe", "growth", "workflow", "targets")
ON_YOUR_TABLE = ("discoveries", "discover", "network")
ON_COHORTS = (
    "cohorts",
    "intervals",
    "outcomes",
    "levels",
    "laboratories",
    "follow_up",
    "paper",
    "neighbours",
    "warnings",
)
NEEDS = {
    **dict.fromkeys(ON_YOUR_TABLE, ("matrix",)),
    **dict.fromkeys(ON_COHORTS, ("cohorts",)),
    "known": ("known",),
    "release": ("release", "cohorts"),
    "speed": ("release", "cohorts", "matrix"),
}
PARTS = (*ON_ONE_PROBLEM, *NEEDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(PARTS)}; the first four by default"
    )
    parser.add_argument(
        "--matrix", type=Path, help="an expression table; else 43,827 × 498 is simulated"
    )
    parser.add_argument("--target", default="CAMTA1")
    parser.add_argument("--samples", type=Path, help="the matrix's sample table, for the workflow")
    parser.add_argument("--subset", type=Path, help="a table of some 2,000 genes, for LDPE")
    parser.add_argument("--known", type=Path, nargs="+", help="folders of known networks")
    parser.add_argument("--release", type=Path, help="another checkout, for 'release' and 'speed'")
    parser.add_argument("--cohorts", type=Path, help=f"a folder of real data, for {ON_COHORTS}")
    parser.add_argument("--cases", help="some of a part's cases, with commas between")
    parser.add_argument("--transform", default="none", help="for the matrix, as in the config")
    parser.add_argument(
        "--measures", default=",".join(discoveries.MEASURES), help="for the part 'discoveries'"
    )
    parser.add_argument("--tests", default="mixed,residual", help="for the part 'discoveries'")
    parser.add_argument("--runs", type=int, default=200, help="targets for each measure")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--lambda1", type=float, default=0.03)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    parts = args.parts or PARTS[:4]

    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba"))
    print(f"{platform.machine()}, {os.cpu_count()} cores; {versions}")
    for part in parts:
        for option in NEEDS.get(part, ()):
            if not getattr(args, option):
                parser.error(f"the part {part!r} needs --{option}")
    if "discoveries" in parts:
        trial = discoveries.Trial.read(args.matrix, args.transform, args.runs, args.seed)
        trial.report(args.measures.split(","), args.tests.split(","))
    cases = args.cases.split(",") if args.cases else []
    if "cohorts" in parts:
        cohorts.report(args.cohorts, args.matrix, cases or cohorts.CASES, args.runs, args.seed)
    for module in (intervals, outcomes, levels, laboratories, follow_up, paper, neighbours):
        if module.__name__.removeprefix("benchmarks.") in parts:
            module.report(args.cohorts, cases or module.CASES, args.runs, args.seed)
    if "warnings" in parts:
        warnings_rate.report(args.cohorts, args.runs, args.seed)
    if "discover" in parts:
        discoveries.speed(args.matrix, args.target)
    if "speed" in parts:
        speed.report(args.release, args.cohorts, args.matrix, args.target, cases or speed.CASES)
    if "network" in parts:
        networks.all_against_all(args.matrix)
    for folder in args.known if "known" in parts else ():
        networks.known_network(folder)
    if "release" in parts:
        study = args.matrix and read(args.matrix, args.target, args.samples).config
        release.compare(args.release, args.cohorts, study, cases or release.CASES)
    if set(parts) & set(ON_ONE_PROBLEM):
        _on_one_problem(args, parts)


def _on_one_problem(args: argparse.Namespace, parts: Sequence[str]) -> None:
    problem: Problem = read(args.matrix, args.target, args.samples) if args.matrix else generate()
    print(f"{args.matrix or 'Simulated data'}: {problem.X.shape[0]} × {problem.X.shape[1]:,}")
    if {"replicate", "cv", "ldpe"} & set(parts):
        from benchmarks import peers  # only these parts need the peers installed

        names = ("celer", "scikit-learn", "hidimstat")
        print(", ".join(f"{name} {metadata.version(name)}" for name in names))
    if "replicate" in parts:
        peers.replicate(problem, args.lambda1)
    if "cv" in parts:
        peers.cross_validation(problem)
    if "ldpe" in parts:
        peers.ldpe(read(args.subset, args.target) if args.subset else problem.first(2039))
    if "growth" in parts:
        growth.replicates_and_predictors(problem, args.lambda1)
        growth.paired_replicate(args.lambda1)
        growth.threads(problem)
        growth.tall_design()
    if "workflow" in parts:
        workflow.whole_runs(problem)
    if "targets" in parts:
        workflow.many_targets(problem)


try:
    main()
except InputError as error:
    sys.exit(f"Error: {error}")
