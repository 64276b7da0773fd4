"""Tables from AnnData's .h5ad files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdci.common.errors import InputError
from hdci.common.notices import Notice, warning
from hdci.formats import limits
from hdci.formats.elements import ElementChoice, choose_element, optional_library, reading
from hdci.formats.frames import frame_grid
from hdci.formats.grid import Grid
from hdci.formats.record import DeclaredLayout
from hdci.formats.textfiles import ten_x_hint


def _open_h5ad(path: Path) -> Any:
    anndata = optional_library(path, "anndata", "h5ad")
    with optional_library(path, "h5py", "h5ad").File(path, "r") as content:
        if "matrix" in content and "barcodes" in content["matrix"]:
            raise InputError(f"{path} is a 10x file. {ten_x_hint('read_10x_h5', path)}")
        if not {"obs", "var"} <= set(content):
            kind = "a loom file" if "row_attrs" in content else "an HDF5 file, but not AnnData's"
            raise InputError(f"{path} is {kind}. Convert it to .h5ad, or export it as TSV.")
    return anndata.read_h5ad(path, backed="r")


def h5ad_grid(path: Path, wanted: ElementChoice, notices: list[Notice]) -> Grid:
    with reading(path, ".h5ad"):
        data = _open_h5ad(path)
        try:
            return anndata_grid(path, data, wanted, notices)
        finally:
            data.file.close()


def anndata_grid(path: Path, data: Any, wanted: ElementChoice, notices: list[Notice]) -> Grid:
    """Return X, a layer or raw, with genes in rows and their annotation before the samples."""
    has_x = "X" in data.file if data.isbacked else data.X is not None
    owners = {"X": data} if has_x else {}
    owners |= {name: data for name in data.layers if name}
    owners |= {"raw": data.raw} if data.raw else {}
    if not owners:
        raise InputError(f"{path} has no X, no layer and no raw. Check that it is the right file.")
    described = {name: f"{owner.shape[1]:,} genes" for name, owner in owners.items()}
    plausible = ["X"] if "X" in owners else []
    wanted = wanted._replace(name=wanted.name and wanted.name.lstrip("."))
    name = choose_element(path, described, plausible, wanted, notices)
    owner = owners[name]
    limits.check(path, "samples", data.n_obs, limits.SAMPLES)
    limits.check(path, "values", data.n_obs * owner.shape[1], limits.VALUES)
    values = owner.X[:] if name in ("X", "raw") else data.layers[name]
    if name == "X" and data.raw and data.raw.shape[1] > data.n_vars:
        notices.append(
            warning(
                f"{path} has {data.raw.shape[1]:,} genes in .raw, and only "
                f"{data.n_vars:,} in X. To use them all, set `element` to raw."
            )
        )
    values = values.toarray() if hasattr(values, "toarray") else np.asarray(values)
    samples = pd.DataFrame(values.T, columns=data.obs_names)
    frame = pd.concat([owner.var.reset_index(drop=True), samples], axis=1)
    frame.index = owner.var_names.rename("gene")
    return frame_grid(path, frame, DeclaredLayout("AnnData", owner.var.shape[1]))


def h5ad_samples(path: Path) -> pd.DataFrame:
    with reading(path, ".h5ad"):
        data = _open_h5ad(path)
        data.file.close()
        return anndata_samples(data)


def anndata_samples(data: Any) -> pd.DataFrame:
    name = data.obs.index.name or "sample"
    return data.obs.rename_axis(None if name in data.obs else name)
