"""Fill in a page's template."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jinja2

from hdci.common.arrays import Columns
from hdci.config.keys import Config
from hdci.formats import tsv
from hdci.methods import METHODS
from hdci.report.synopsis import Synopsis

_MOST_COUNTS = 10


def _number(cell: str | float | None, digits: int = 3) -> str:
    value = math.nan if cell is None or cell == "" else float(cell)
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if value.is_integer() or abs(value) >= 100 else f"{value:.{digits}g}"


def label_of(method: str) -> str:
    return METHODS[method].label if method in METHODS else method.capitalize()


def _listed(counts: str) -> str:
    """Turn the counts 1;0;0 into "1, 0 and 0"."""
    *first, last = map(_number, counts.split(";"))
    if len(first) >= _MOST_COUNTS:
        return f"{', '.join(first[:_MOST_COUNTS])} and so on"
    return f"{', '.join(first)} and {last}" if first else last


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hdci.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "label": label_of, "records": tsv.records_of}
    environment.filters["listed"] = _listed
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(**content)


def index_page(
    config: Config,
    title: str,
    folders: Sequence[str],
    synopses: Sequence[Synopsis],
    counts: Sequence[Columns],
) -> str:
    """Return the page that lists all targets."""
    targets = list(zip(folders, synopses, counts, strict=True))
    return render("index.html", config=config, title=title, targets=targets)
