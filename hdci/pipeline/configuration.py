"""Gather a run's settings from Snakemake, as they were typed."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hdci.common.files import ROOT
from hdci.config import schema
from hdci.config.keys import SOURCE_KEYS, Config, labelled
from hdci.config.resolve import resolve
from hdci.pipeline import internals


def split_assignments(arguments: Sequence[str]) -> tuple[list[list[str]], list[str]]:
    """Return the entries of each --config among Snakemake's arguments, and the other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    known, others = parser.parse_known_args(arguments)
    return known.config, others


def own_layers() -> list[Config]:
    """Return the settings in config.yaml beside the Snakefile, and in the working folder's."""
    paths = dict.fromkeys([ROOT / "config.yaml", Path("config.yaml").resolve()])
    return [schema.read_config(path) for path in paths if path.is_file()]


def _layers(workflow: Any, given: Mapping[str, Any]) -> list[Config]:
    """Read Snakemake's sources again, since it takes 1_2 for twelve and NO for false."""
    invocation, typed = internals.invocation(workflow), split_assignments(sys.argv[1:])[0]
    assignments = invocation.assignments
    if typed and typed[-1] == assignments:  # Snakemake keeps only the last --config
        assignments = [entry for entries in typed for entry in entries]
        internals.pass_on_assignments(workflow, assignments)
    plain = [path for path in invocation.config_files if b"__use_yte__" not in path.read_bytes()]
    retyped = [*map(schema.read_config, plain), schema.read_assignments(assignments)]
    rest = {key: value for key, value in given.items() if not any(key in x for x in retyped)}
    return [*own_layers(), schema.checked(rest, "--config or --configfile"), *retyped]


def config_of(workflow: Any, given: Mapping[str, Any]) -> tuple[Config, set[str]]:
    """Return the whole configuration, and the sources that a parent workflow's rules make.

    A module takes only what its parent hands it.
    """
    if internals.invocation(workflow).is_module:
        layers = [schema.checked(given, "The hdci module's `config`")]
    else:
        layers = _layers(workflow, given)
    is_generated = partial(internals.is_generated, workflow)
    config = resolve(*layers, needs_no_file=is_generated)
    sources = labelled(config, *SOURCE_KEYS).values()
    return config, set(filter(is_generated, sources))
