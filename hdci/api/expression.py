"""`read_expression`: the commands' reader, for Python."""

import logging
import os
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hdci.analysis.shared import SharedData
from hdci.common.errors import InputError, did_you_mean
from hdci.common.notices import Notice
from hdci.config.keys import READING_KEYS
from hdci.config.resolve import resolve
from hdci.config.schema import checked


def _log(notices: Iterable[Notice]) -> None:
    for notice in notices:
        logging.getLogger("hdci").warning(notice)


def read_expression(
    path: str | os.PathLike[str], *, names: str = "id", **input_settings: Any
) -> pd.DataFrame:
    """Read an expression table as the commands do.

    Parameters
    ----------
    path
        A file in any of the formats in docs/input.md, or its URL, or geo:GSE…
    names : "id" or "gene"
        Name the columns as the file does, or by their gene's symbol, which may repeat.
    **input_settings
        The configuration's keys for reading, such as `transform` and `orientation`. Values stay as
        they are written unless `transform` is given.

    Returns
    -------
    DataFrame
        Samples in rows. Missing values stay NaN. What the reader guessed is logged to "hdci".
    """
    for key in input_settings:
        if key not in (*READING_KEYS, "geo_mirror"):
            hint = did_you_mean(key, READING_KEYS, count=1)
            raise InputError(f"Unknown setting {key!r}.{hint} Use {', '.join(READING_KEYS)}.")
    if names not in ("id", "gene"):
        raise InputError(f"names must be 'id' or 'gene', not {names!r}.")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's path, not a {type(path).__name__}.")
    settings = {"transform": "none"} | checked(input_settings, "read_expression")
    config = resolve(settings, {"expression": os.fspath(path)})
    values, features = SharedData(config, _log).read_expression()
    labels = features.ids if names == "id" else features.genes
    columns = pd.Index(labels[: features.expressed], name=names)
    samples = pd.Index(features.samples, name="sample")
    return pd.DataFrame(values[: features.expressed].T, samples, columns, copy=False)
