"""Give a step its arguments, by the names and types of its parameters.

| Type | Comes from the rule's |
|---|---|
| `Path`, `Path | None`, `list[Path]`, `Keyed` | input of that name |
| `Output`, `Outputs` | output of that name |
| `Job` | settings, threads and log |
| A dataclass | whatever its fields come from |
| Anything else | wildcard of that name, or the value given to `step` |
"""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from inspect import signature
from pathlib import Path
from typing import Any, get_type_hints

from hdci.common.errors import InputError
from hdci.steps.job import Job, Keyed, Output, Outputs

Request = Mapping[str, Any]


def _paths(request: Request, side: str, name: str) -> list[Path]:
    return [Path(path) for path in request[side].get(name, [])]


def _one_path(request: Request, side: str, name: str) -> Path:
    paths = _paths(request, side, name)
    if len(paths) != 1:
        raise InputError(
            f"The step {request['step']} needs one {side} called {name!r}, and its rule "
            f"gives it {len(paths)}. Mend the rule."
        )
    return paths[0]


def _argument(name: str, kind: Any, request: Request, job: Job) -> Any:
    if kind is Job:
        return job
    if kind == Output:
        return _one_path(request, "output", name)
    if kind == Outputs:
        return _paths(request, "output", name)
    if kind is Path:
        return _one_path(request, "input", name)
    if kind == Path | None:
        return _one_path(request, "input", name) if request["input"].get(name) else None
    if kind == list[Path]:
        return _paths(request, "input", name)
    if kind == Keyed:
        keys = [key for key in request["input"] if key.endswith(f"_{name}")]
        return {key.removesuffix(f"_{name}"): _paths(request, "input", key) for key in keys}
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**arguments_for(kind, request, job))
    if name in request["values"]:
        return int(request["values"][name]) if kind is int else request["values"][name]
    raise InputError(
        f"The step {request['step']} needs a wildcard or a value called {name!r}, which its rule "
        "lacks. Mend the rule."
    )


def arguments_for(step: Callable[..., Any], request: Request, job: Job) -> dict[str, Any]:
    kinds = get_type_hints(step, include_extras=True)
    names = signature(step).parameters
    return {name: _argument(name, kinds[name], request, job) for name in names}
