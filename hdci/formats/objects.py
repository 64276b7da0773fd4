"""Tables from AnnData's .h5ad and from R's .rds and .RData, through the optional libraries."""

import importlib
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from hdci.errors import InputError, some_of
from hdci.formats import limits
from hdci.formats.binary_tables import reading
from hdci.formats.textfiles import checked_chunks


def _library(path: Path, name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{path} needs the {name} package. Install it: pip install 'hdci[{extra}]'"
        ) from None


def _open_h5ad(path: Path) -> Any:
    anndata = _library(path, "anndata", "h5ad")
    with _library(path, "h5py", "h5ad").File(path, "r") as content:
        if not {"obs", "var"} <= set(content):
            kind = "a loom file" if "row_attrs" in content else "an HDF5 file, but not AnnData's"
            raise InputError(f"{path} is {kind}. Convert it to .h5ad, or export it as TSV.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about repeated names, which are reported later
        return anndata.read_h5ad(path, backed="r")


def h5ad_frame(path: Path, notices: list[str]) -> tuple[pd.DataFrame, int]:
    """Return genes in rows, with `var`'s columns in front of the samples, and their number."""
    with reading(path, ".h5ad"):
        data = _open_h5ad(path)
        try:
            limits.check(path, "samples", data.n_obs, limits.SAMPLES)
            limits.check(path, "values", data.n_obs * data.n_vars, limits.VALUES)
            layers = [name for name in data.layers if name]
            if "X" not in data.file:
                raise InputError(
                    f"{path} has no X. Copy one of its layers there: {some_of(layers)}."
                )
            if layers:
                notices.append(f"{path}: X was read, and not the layers {some_of(layers)}.")
            values = data.X[:]
        finally:
            data.file.close()
        values = values.toarray() if hasattr(values, "toarray") else np.asarray(values)
        samples = pd.DataFrame(values.T, columns=data.obs_names)
        frame = pd.concat([data.var.reset_index(drop=True), samples], axis=1)
        return frame.set_axis(data.var_names.rename("gene")), data.var.shape[1]


def h5ad_samples(path: Path) -> pd.DataFrame:
    with reading(path, ".h5ad"):
        data = _open_h5ad(path)
        data.file.close()
        return data.obs.rename_axis(data.obs.index.name or "sample")


def _as_frame(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return value
    if getattr(value, "ndim", 0) != 2:
        return None
    if not hasattr(value, "dims") or value.dims[1] not in value.coords:
        return pd.DataFrame(np.asarray(value)).rename(columns=lambda at: f"V{at + 1}")
    return value.to_pandas().rename_axis(index=None, columns=None)


def r_frame(path: Path, kind: str, notices: list[str]) -> pd.DataFrame:
    """The file's matrix or data frame; of several, the largest."""
    rdata = _library(path, "rdata", "r")
    for _ in checked_chunks(path, text=False):  # the library would expand it all in memory
        pass
    with reading(path, "R"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that it does not know
        extension = ".rds" if kind == "rds" else ".rda"
        parsed = rdata.parser.parse_file(path, extension=extension)
        content = rdata.conversion.convert(parsed, default_encoding="utf-8")
        named = content if isinstance(content, dict) else {"": content}
        frames = {str(k): f for k, v in named.items() if (f := _as_frame(v)) is not None}
    if not frames:
        raise InputError(
            f"{path} holds no matrix or data frame. In R, save the table itself, as in "
            'saveRDS(assay(x), "table.rds") or saveRDS(exprs(x), "table.rds").'
        )
    name = max(frames, key=lambda each: frames[each].size)
    if len(frames) > 1:
        notices.append(f"{path} has the tables {some_of(frames)}; the largest, {name}, was read.")
    return frames[name]
