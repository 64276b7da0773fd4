"""The lines above and below a table's rows: further headers, and a footer."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from hdci.common.errors import some_of
from hdci.common.notices import Notice
from hdci.formats.cells import is_missing, is_number, text_of
from hdci.formats.rows import Grid, Row

_LONGEST_FOOTER = 8


def skip_sample_attributes(grid: Grid, notices: list[Notice]) -> None:
    """Drop the lines about the samples that stand above a late heading, as nSolver writes them.

    That heading names the first columns, and all but one of those are empty above it.
    """
    named = next((at for at, name in enumerate(grid.header) if at and name), 0)
    if named < 2 or grid.declared:
        return
    for at, row in enumerate(grid.preview[:-1]):
        if any(map(text_of, row.cells[1:named])):
            cells = [text_of(cell) for cell in row.cells]
            if all(cells[:named]) and not any(cells[named:]):
                grid.header[:named] = cells[:named]
                notices.append(
                    Notice(f"{grid.path}: the rows start under the headings on line {row.line}.")
                )
                del grid.preview[: at + 1]
                grid.frame = None
            return


def take_further_headers(grid: Grid, notices: list[Notice]) -> None:
    """Make one header of several, such as a line of groups over a line of samples.

    It is the first whose names all differ, or else all of them joined.
    """
    headers, rows = [grid.header], grid.preview
    while len(rows) > len(headers) and not grid.declared:
        cells = [text_of(cell) for cell in rows[len(headers) - 1].cells]
        words = [cell for cell in cells[1:] if not is_missing(cell)]
        is_full = len(cells) == len(grid.header) and len(words) >= len(cells) / 2
        if not is_full or any(map(is_number, words)):
            break
        headers.append(cells)
    further = len(headers) - 1
    if not further or not any(map(is_number, rows[further].cells[1:])):
        return
    distinct = next((x for x in headers if len(set(x[1:])) == len(x) - 1), None)
    joined = list(map(" ".join, zip(*headers, strict=True)))
    grid.header[1:] = (distinct or joined)[1:]
    if not any(map(text_of, rows[further].cells[1:])):  # pandas gives the corner a line of its own
        grid.header[0], further = rows[further].first, further + 1
    lines = some_of(row.line for row in rows[:further])
    notices.append(
        Notice(f"{grid.path} has several header lines. These were not read as rows: {lines}.")
    )
    del rows[:further]
    grid.frame = None


def without_footer(
    rows: Iterable[Row], numeric: Sequence[int], skipped: list[int]
) -> Iterator[Row]:
    """Yield the rows, less a last few that follow a blank line and include one of words.

    The footer's line numbers are added to `skipped`.
    """

    def is_words(row: Row) -> bool:
        cells = [row.cells[at] for at in numeric if at < len(row.cells)]
        return sum(not is_number(cell) for cell in cells) > len(numeric) / 2

    last: deque[Row] = deque()
    for row in rows:
        last.append(row)
        if len(last) > _LONGEST_FOOTER + 1:
            yield last.popleft()
    tail = list(last)
    gaps = [at for at in range(1, len(tail)) if tail[at].line > tail[at - 1].line + 1]
    if gaps and any(map(is_words, tail[gaps[-1] :])):
        skipped += [row.line for row in tail[gaps[-1] :]]
        del tail[gaps[-1] :]
    yield from tail
