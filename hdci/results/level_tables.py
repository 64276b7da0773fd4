"""The tables of gene modules, and of each gene alone."""

from typing import Any

import numpy as np

from hdci.common.arrays import Columns, Floats
from hdci.inference.mixed.replication import verdicts_of
from hdci.inference.modules import Modules
from hdci.reading.features import Features
from hdci.study.alone import Ratios
from hdci.study.shared_signal import LevelTests


def ratio_columns(ratios: Ratios, name: str = "ratio") -> dict[str, Any]:
    return {name: ratios.estimates, f"{name}_lower": ratios.lower, f"{name}_upper": ratios.upper}


def module_name(number: int) -> str:
    return f"M{number + 1}"


def _test_columns(tests: LevelTests) -> dict[str, Any]:
    return {
        "statistic": tests.statistics,
        "p_value": tests.p_values,
        "q_value": tests.q_values,
        "effect": tests.effects,
    }


def _last_columns(tests: LevelTests, validation_p_values: Floats | None) -> dict[str, Any]:
    columns = ratio_columns(tests.ratios)
    if validation_p_values is not None:
        columns["validation_p_value"] = validation_p_values
        columns["replicated"] = verdicts_of(validation_p_values)
    return columns


def associations_table(
    features: Features, tests: LevelTests, modules: Modules, validation_p_values: Floats | None
) -> Columns:
    members = zip(modules.rows.tolist(), modules.numbers.tolist(), strict=True)
    module_of = {features.genes[row]: module_name(number) for row, number in members}
    rows = tests.names.tolist()
    return {
        "id": [features.ids[row] for row in rows],
        "symbol": [features.symbols[row] for row in rows],
        **_test_columns(tests),
        "module": [module_of.get(features.genes[row], "") for row in rows],
        **_last_columns(tests, validation_p_values),
        "ratio_note": tests.ratios.notes,
    }


def modules_table(
    features: Features, tests: LevelTests, modules: Modules, validation_p_values: Floats | None
) -> Columns:
    sets, numbers = tests.signatures, tests.names.tolist()
    genes = np.array(features.genes, dtype=object)[sets.rows]
    memberships = [sets.numbers == place for place in range(sets.count)]
    return {
        "module": list(map(module_name, numbers)),
        "size": sets.sizes,
        "genes": [",".join(genes[is_member]) for is_member in memberships],
        "term": [modules.terms[number] for number in numbers],
        **_test_columns(tests),
        **_last_columns(tests, validation_p_values),
        "against": [",".join(genes[is_member & (sets.signs < 0)]) for is_member in memberships],
        "ratio_note": tests.ratios.notes,
    }
