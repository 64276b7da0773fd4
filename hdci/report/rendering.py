"""Fill in a page's template."""

import functools
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
from markupsafe import Markup, escape

from hdci.common.arrays import Columns
from hdci.common.notices import counted, in_a_sentence
from hdci.common.version import __version__
from hdci.config.keys import Config
from hdci.formats import tsv
from hdci.methods import label_of
from hdci.report.synopsis import STABLE_RULE, Synopsis, decimals_apart_from

_MAX_COUNTS, _MAX_SHARED = 10, 30
_SECTION = re.compile(r'<h2 id="([\w-]+)">(.*?)</h2>')


def _number(cell: str | float | None, digits: int = 3) -> str:
    value = math.nan if cell is None or cell == "" else float(cell)
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if value.is_integer() or abs(value) >= 99.5 else f"{value:.{digits}g}"


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _share(share: float) -> str:
    """Return a whole percentage. It is rounded down, so that under a half never reads as 50%."""
    return "–" if math.isnan(share) else f"{math.floor(round(100 * share, 6))}%"


def _with_code(notice: str) -> Markup:
    """Return a notice as HTML, with its `settings` as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(notice))))


def _is_outside_its_interval(row: Mapping[str, float]) -> bool:
    return row["estimate"] < row["lower"] or row["estimate"] > row["upper"]


def _listed(counts: str) -> str:
    """Turn the counts 1;0;0 into "1, 0 and 0"."""
    numbers = list(map(_number, counts.split(";")))
    if len(numbers) > _MAX_COUNTS:
        return f"{', '.join(numbers[:_MAX_COUNTS])} and so on"
    return in_a_sentence(numbers)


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
    environment.filters |= {"listed": _listed, "counted": counted, "percent": _percent}
    environment.filters |= {"share": _share, "code": _with_code}
    environment.globals["apart_from"] = decimals_apart_from
    environment.tests["outside_its_interval"] = _is_outside_its_interval
    environment.globals["stable_rule"] = STABLE_RULE
    environment.globals["version"] = __version__
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **content: Any) -> str:
    """Return the page, with a table of its sections in the place of <!--contents-->."""
    page = _environment().get_template(template).render(**content)
    links = (f'<li><a href="#{name}">{title}</a></li>' for name, title in _SECTION.findall(page))
    contents = (
        f'<nav aria-label="Contents"><strong>Contents</strong><ol>{"".join(links)}</ol></nav>'
    )
    return page.replace("<!--contents-->", contents, 1)


def _shared_genes(synopses: Sequence[Synopsis]) -> dict[str, Any]:
    """Return the genes that several targets have, and each such target's statistic for them."""
    statistics = {x.name: {gene["gene"]: gene["statistic"] for gene in x.found} for x in synopses}
    counts = Counter(gene for own in statistics.values() for gene in own)
    shared = [gene for gene, count in counts.most_common() if count > 1]
    genes = shared[:_MAX_SHARED]
    rows = [(name, list(map(own.get, genes))) for name, own in statistics.items()]
    rows = [row for row in rows if any(value is not None for value in row[1])]
    rows.sort(key=lambda row: [value is None for value in row[1]])  # group similar targets
    return {"genes": genes, "rows": rows, "is_cut": len(shared) > len(genes)}


def index_page(
    config: Config,
    title: str,
    folders: Sequence[str],
    synopses: Sequence[Synopsis],
    counts: Sequence[Columns],
    earlier: Sequence[str],
) -> str:
    """Return the page that lists all targets, and links to the `earlier` ones' folders."""
    targets = list(zip(folders, synopses, counts, strict=True))
    answered, shared = sum(bool(each.found) for each in synopses), _shared_genes(synopses)
    return render(
        "index.html",
        config=config,
        title=title,
        targets=targets,
        answered=answered,
        shared=shared,
        earlier=earlier,
    )
