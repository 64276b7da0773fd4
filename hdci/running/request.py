"""The shell command with which a rule has its step run."""

import json
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hdci.config.stages import Stage
from hdci.running.session import Session

_START = Path(__file__).resolve().with_name("start.py")


def step_command(
    session: Session,
    step: str,
    stage: Stage,
    values: Mapping[str, Any],
    inputs: Any,
    outputs: Any,
    threads: int,
) -> str:
    """Return the command, which takes the log's path as a further argument."""
    request = {
        "step": step,
        "outdir": session.outdir,
        "input": _named_paths(inputs),
        "output": _named_paths(outputs),
        "values": values,
        "settings": stage.settings,
        "files": stage.files,
        "manifest": session.manifest.entries_for(map(str, outputs)),
        "threads": threads,
    }
    python = "python" if session.invocation.uses_conda else sys.executable
    # On standard input, since an argument's length is limited.
    start = shlex.join([python, "-P", str(_START)])
    return f"printf %s {shlex.quote(json.dumps(request))} | {start}"


def _named_paths(files: Any) -> dict[str, list[str]]:
    return {
        name: [str(paths)] if isinstance(paths, str) else list(map(str, paths))
        for name, paths in files.items()
    }
