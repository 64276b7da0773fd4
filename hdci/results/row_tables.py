"""The tables with a line for each row of the expression table, whatever the target."""

import numpy as np

from hdci.common.arrays import Columns, Floats
from hdci.genes.naming import is_renaming
from hdci.reading.features import Features
from hdci.results import tsv


def identifiers_table(features: Features) -> Columns:
    columns = {
        "id": features.ids,
        "symbol": features.symbols,
        "matched_by": features.matched_by,
        "own_name": features.own_names,
        "renamed": list(map(is_renaming, features.own_names, features.symbols)),
    }
    return tsv.rows_of(columns, range(features.expressed))


def screen_table(features: Features, correlations: Floats | None) -> Columns:
    """Return the rows by their correlation with the label. With no label there are none."""
    if correlations is None:
        return {"id": [], "symbol": [], "correlation": []}
    order = np.argsort(-np.abs(correlations[: features.expressed]), kind="stable")
    columns = {"id": features.ids, "symbol": features.symbols, "correlation": correlations}
    return tsv.rows_of(columns, order.tolist())
