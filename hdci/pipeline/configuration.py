"""Read a run's settings from Snakemake. Every use of its private interface is in this module.

If a release of Snakemake changes that interface, each use falls back to a default. A run may then
take more memory, or refuse a setting, but no result is stale and no file is lost.
"""

import argparse
import contextlib
import operator
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hdci.common.files import ROOT
from hdci.common.parallel import available_cores
from hdci.config import schema
from hdci.config.keys import SOURCE_KEYS, Config, labelled
from hdci.config.resolve import resolve


def _private(workflow: Any, name: str, default: Any) -> Any:
    try:
        return operator.attrgetter(name)(workflow) or default
    except AttributeError:
        return default


def uses_storage(workflow: Any) -> bool:
    return bool(_private(workflow, "storage_settings.default_storage_provider", None))


def limit_cores(workflow: Any) -> None:
    """Limit a local run to the machine's own cores. More jobs at once would only cost memory."""
    cores = _private(workflow, "resource_settings.cores", 0)
    if _private(workflow, "local_exec", False) and cores > available_cores():
        with contextlib.suppress(AttributeError, TypeError):
            workflow.register_resource("_cores", available_cores())


def split_assignments(arguments: Sequence[str]) -> tuple[list[list[str]], list[str]]:
    """Return the entries of each --config among Snakemake's arguments, and the other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    known, others = parser.parse_known_args(arguments)
    return known.config, others


def _layers(workflow: Any, given: Mapping[str, Any]) -> list[Config]:
    """Parse the config files and --config again: Snakemake reads 1_2 as 12, and NO as false."""
    assignments = list(_private(workflow, "config_settings.config_args", []))
    typed = split_assignments(sys.argv[1:])[0]
    if typed and typed[-1] == assignments:  # Snakemake keeps only the last --config
        assignments = [entry for entries in typed for entry in entries]
        workflow.config_settings.config_args = assignments  # so that cluster jobs get them all
    files = map(Path, _private(workflow, "config_settings.configfiles", []))
    plain = [path for path in files if b"__use_yte__" not in path.read_bytes()]
    retyped = [*map(schema.read_config, plain), schema.read_assignments(assignments)]
    rest = {key: value for key, value in given.items() if not any(key in x for x in retyped)}
    own_files = dict.fromkeys([ROOT / "config.yaml", Path("config.yaml").resolve()])
    own = [schema.read_config(path) for path in own_files if path.is_file()]
    return [*own, schema.checked(rest, "--config or --configfile"), *retyped]


def config_of(workflow: Any, given: Mapping[str, Any]) -> tuple[Config, set[str]]:
    """Return the whole configuration, and the sources that a parent workflow's rules make.

    As a Snakemake module, hdci takes only the settings that its parent workflow passes.
    """

    def is_generated(path: str) -> bool:
        rules = _private(workflow, "rules", [])
        return any(_private(rule, "is_producer", lambda _: False)(path) for rule in rules)

    is_main_snakefile = _private(workflow, "modifier.is_main_snakefile", lambda: True)
    if is_main_snakefile():
        layers = _layers(workflow, given)
    else:
        layers = [schema.checked(given, "The hdci module's `config`")]
    config = resolve(*layers, needs_no_file=is_generated)
    return config, set(filter(is_generated, labelled(config, *SOURCE_KEYS).values()))
