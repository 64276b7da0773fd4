"""Open a file of any format as a grid. A format's libraries are loaded only when it is met."""

from pathlib import Path

from hdci.formats.delimited import text_grid
from hdci.formats.elements import ANY_ELEMENT, Wanted, refuse_element
from hdci.formats.rows import Grid
from hdci.formats.signatures import binary_format


def read_grid(
    path: Path, encoding: str | None, notices: list[str], element: Wanted = ANY_ELEMENT
) -> Grid:
    kind = binary_format(path)
    if kind in (None, "Parquet"):
        refuse_element(path, element)
    if not kind:
        return text_grid(path, encoding, notices)
    if kind == "xlsx":
        from hdci.formats.workbook import workbook_grid

        return workbook_grid(path, element, notices)
    from hdci.formats import frames, h5ad, r_objects

    if kind == "HDF5":
        return h5ad.h5ad_grid(path, element, notices)
    if kind == "Parquet":
        return frames.frame_grid(path, frames.parquet_frame(path))
    return r_objects.r_grid(path, kind, element, notices)
