"""identifiers.tsv and screen.tsv: a line for each row of the expression table."""

import numpy as np

from hdci.analysis.shared import SharedData
from hdci.common.arrays import Columns
from hdci.formats import tsv
from hdci.genes.naming import is_renaming


def identifiers_table(data: SharedData) -> Columns:
    features = data.unscreened.features
    columns = {
        "id": features.ids,
        "symbol": features.symbols,
        "matched_by": features.matched_by,
        "own_name": features.own_names,
        "renamed": list(map(is_renaming, features.own_names, features.symbols)),
    }
    return tsv.rows_of(columns, range(features.expressed))


def screen_table(data: SharedData) -> Columns:
    """Return the rows by their correlation with the label. With no label there are none."""
    features, correlations = data.unscreened.features, data.screen.correlations
    if correlations is None:
        return {"id": [], "symbol": [], "correlation": []}
    order = np.argsort(-np.abs(correlations[: features.expressed]), kind="stable")
    columns = {"id": features.ids, "symbol": features.symbols, "correlation": correlations}
    return tsv.rows_of(columns, order.tolist())
