"""From a Snakemake job to a request for a step. Every job imports this, so it stays light."""

import json
import os
import socket
from typing import Any

from hdci.config.groups import group_values

SETTINGS_SUFFIX = "_settings"
# An environment variable with the address of the run's `fork_server`, if it has one.
FORK_SERVER = "HDCI_FORK_SERVER"
_KILLED = 137


def _named_paths(files: Any) -> dict[str, list[str]]:
    return {
        name: [str(paths)] if isinstance(paths, str) else list(map(str, paths))
        for name, paths in files.items()
    }


def request_of(snakemake: Any) -> dict[str, Any]:
    """A step sees a group of settings only if the group's stamp is among its inputs."""
    inputs = _named_paths(snakemake.input)
    settings: dict[str, Any] = {}
    values = dict(snakemake.wildcards.items()) | dict(snakemake.params.items())
    for name in inputs:
        if name.endswith(SETTINGS_SUFFIX):
            group = name.removesuffix(SETTINGS_SUFFIX)
            settings |= group_values(snakemake.config, group, values.get("target"))
    return {
        "rule": snakemake.rule,
        "step": values["step"],
        "input": inputs,
        "output": _named_paths(snakemake.output),
        "values": values,
        "settings": settings,
        "threads": snakemake.threads,
        "log": str(snakemake.log[0]),
    }


def submit(request: dict[str, Any]) -> int:
    """Have the step run, by the fork server or else here, and return its exit status."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[FORK_SERVER])
            connection.sendall(json.dumps(request).encode() + b"\n")
        except (KeyError, OSError):
            from hdci.running.runner import run

            return run(request)
        try:
            status = connection.recv(1)
        except OSError:
            return _KILLED
    return status[0] if status else _KILLED
