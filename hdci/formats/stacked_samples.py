"""Several cohorts' sample tables as one."""

from collections.abc import Sequence

from hdci.formats.cells import squashed
from hdci.formats.samples import Samples

BLANK_ENTRY = -1  # that of every sample whose cohort has no table


def stacked_samples(tables: Sequence[Samples | None]) -> Samples | None:
    """Return the tables' entries one after another, and then `BLANK_ENTRY`.

    Headings that differ only in case and punctuation are one field.
    """
    present = [table for table in tables if table]
    if not present:
        return None
    size, first = sum(table.size for table in present) + 1, 0
    fields: dict[str, list[str]] = {}
    own_fields, repeated = [], []
    for table in tables:
        spellings = {squashed(name): name for name in fields}
        own: dict[str, None] = {}
        for heading, cells in table.fields.items() if table else ():
            name = heading if heading in fields else spellings.pop(squashed(heading), heading)
            fields.setdefault(name, [""] * size)[first : first + len(cells)] = cells
            own[name] = None
            if table and heading in table.repeated:
                repeated.append(name)
        own_fields.append(list(own))
        first += table.size if table else 0
    return Samples(
        source=", ".join(dict.fromkeys(table.source for table in present)),
        title="",
        fields=fields,
        notices=[],
        repeated=repeated,
        part_sources=[table.source if table else "" for table in tables],
        part_fields=own_fields,
    )
