"""Open a file of any format as a grid. A format's libraries are imported only when needed."""

from pathlib import Path

from hdci.common.notices import Notice
from hdci.formats.delimited import text_grid
from hdci.formats.elements import ANY_ELEMENT, ElementChoice, refuse_element
from hdci.formats.grid import Grid
from hdci.formats.record import InMemory, TableSource
from hdci.formats.textfiles import binary_format


def read_grid(
    path: TableSource,
    encoding: str | None,
    notices: list[Notice],
    element: ElementChoice = ANY_ELEMENT,
) -> Grid:
    if isinstance(path, InMemory):
        return _memory_grid(path, element, notices)
    kind = binary_format(path)
    if kind in (None, "Parquet"):
        refuse_element(path, element)
    if not kind:
        return text_grid(path, encoding, notices)
    if kind == "xlsx":
        from hdci.formats.workbook import workbook_grid

        return workbook_grid(path, element, notices)
    from hdci.formats import frames, h5ad, rdata

    if kind == "HDF5":
        return h5ad.h5ad_grid(path, element, notices)
    if kind == "Parquet":
        return frames.frame_grid(path, frames.parquet_frame(path))
    return rdata.r_grid(path, kind, element, notices)


def _memory_grid(table: InMemory, element: ElementChoice, notices: list[Notice]) -> Grid:
    from hdci.formats import frames, h5ad

    name = Path(table.name)
    if table.is_anndata:
        return h5ad.anndata_grid(name, table.content, element, notices)
    # Naming the index makes `frame_grid` keep it, even if it only numbers the rows.
    frame = table.content
    heading = frame.index.name or "sample"
    if heading in frame.columns:
        heading = "index"
    return frames.frame_grid(name, frame.rename_axis(heading))
