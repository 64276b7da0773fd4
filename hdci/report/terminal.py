"""Terminal output: a target's summary, notices, and tables on standard output."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from hdci.common.errors import printable, some_of
from hdci.report.synopsis import Gene, Synopsis
from hdci.report.univariate import described

if TYPE_CHECKING:
    from hdci.common.arrays import Columns


WIDTH = 80
_MAX_ROWS = 8  # of modules, or of univariate tests


def fitted_to(stream: IO[str], text: str) -> str:
    """Return `text` without control characters, and wrapped if `stream` is a terminal."""
    lines = [printable(line) for line in text.splitlines()]
    if stream.isatty():
        options = {"subsequent_indent": "  ", "break_long_words": False, "break_on_hyphens": False}
        lines = [textwrap.fill(line, WIDTH, **options) for line in lines]  # type: ignore[arg-type]
    return "\n".join(lines)


def leading_terms(terms: Mapping[str, Any], synopsis: Synopsis, flag: str) -> str:
    """Return a sentence on the strongest gene sets in the table that `flag` writes."""
    columns = (terms[key] for key in ("name", "statistic", "q_value", "folded_into"))
    named = [
        f"{name} ({synopsis.direction_of(statistic)})"
        for name, statistic, q_value, head in zip(*columns, strict=True)
        if q_value <= synopsis.fdr and not head
    ]
    if not named:
        return f"No gene set is significant for {synopsis.short_name} in {flag}."
    return f"The leading gene sets for {synopsis.short_name} in {flag}: {'; '.join(named[:5])}."


def show_synopsis(synopsis: Synopsis, briefly: bool = False) -> None:
    stable_lines = synopsis.stable.lines() if synopsis.stable else []
    lines = synopsis.lines()
    if briefly:
        lines = [*stable_lines[:1], lines[0], *filter(None, [synopsis.confounder_warning])]
    else:
        lines = [*stable_lines, *lines]
    if not sys.stdout.isatty():
        print(*lines, sep="\n", flush=True)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    width = min(shutil.get_terminal_size().columns, WIDTH)
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    if briefly:
        console.print(*lines, sep="\n")
        return
    if stable_lines:
        console.print(f"\n{stable_lines[0]}", style="bold")
        console.print(stable_lines[1])
    console.print(f"\n{printable(synopsis.headline)}.", style="bold")
    if rows := _leading_rows(synopsis):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for heading in rows[0]:
            is_text = heading in ("Gene", "Module", "About")
            table.add_column(
                heading,
                justify="left" if is_text else "right",
                no_wrap=not is_text,
                overflow="fold",
            )
        for row in rows:
            table.add_row(*map(Text, row.values()))
        console.print(table)
    for remark in synopsis.remarks():
        console.print(remark)


def _leading_rows(synopsis: Synopsis) -> list[dict[str, str]]:
    """Return the table's rows: the discoveries, or else the modules, or else single genes."""
    univariate = synopsis.univariate
    if synopsis.found or not univariate:
        return [_cells(synopsis, "Gene", gene, _about(gene)) for gene in synopsis.found]
    if modules := univariate.modules.leaders[:_MAX_ROWS]:
        return [_cells(synopsis, "Module", module, [described(module)]) for module in modules]
    return [_cells(synopsis, "Gene", gene, []) for gene in univariate.genes.leaders[:_MAX_ROWS]]


def _about(gene: Gene) -> list[str]:
    others = some_of(gene["look_alikes"], 4)
    if gene["too_many_look_alikes"]:
        others = f"{len(gene['look_alikes']):,} others: too many to say which"
    place = f"{gene['band']}, near" if gene["near_target"] else gene["band"]
    return ["; ".join(filter(None, [gene["name"], place])), others and f"or one of {others}"]


def _cells(synopsis: Synopsis, kind: str, row: Gene, about: list[str]) -> dict[str, str]:
    cells, interval = {kind: printable(row[kind.lower()])}, f"{100 * synopsis.level:g}% interval"
    if synopsis.ratio_name:
        cells[synopsis.ratio_name], cells[interval] = synopsis.ratio_of(row)
        if synopsis.without_ratio:
            cells["Univariate"] = synopsis.ratio_of(row, "univariate_ratio")[0]
    elif "estimate" in row:
        cells["Estimate"], cells[interval] = synopsis.numbers_of(row)
    else:
        cells["Effect"] = f"{row['effect']:+.2g}"
    cells["q-value"] = f"{row['q_value']:.2g}"
    if "replicated" in row:
        words = {"replicates": "yes", "does not replicate": "no", "not tested": "–"}
        verdict = synopsis.replication_of(row)[0]
        cells["Replicates"] = words.get(verdict, verdict)
    if about:
        cells["About"] = "\n".join(map(printable, filter(None, about)))
    return cells


def notify(notices: Iterable[str]) -> None:
    for notice in notices:
        print(fitted_to(sys.stderr, notice), file=sys.stderr)


def write_parts(out: Path | None, parts: Iterable["Columns"]) -> None:
    from hdci.formats import tsv  # it loads NumPy, which `hdci run` does not need

    if out:
        tsv.write_parts(out, parts)
        return
    for text in tsv.format_parts(parts):
        sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def write_table(out: Path | None, columns: "Columns") -> None:
    write_parts(out, [columns])
