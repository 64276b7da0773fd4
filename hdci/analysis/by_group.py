"""by_group.tsv: each significant discovery, module and gene within each group of samples.

The heterogeneity test compares the groups' estimates. Predictors are selected on their common
effect, which is independent of those differences, so the test needs no correction for selection.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdci.analysis.associations import gene_tests_of, module_name, univariate_models_of
from hdci.analysis.modules import module_tests_of
from hdci.analysis.target import TargetResults, cached_table
from hdci.analysis.univariate import UnivariateModels, WaldEstimates
from hdci.common.arrays import Columns, Floats, Indices
from hdci.stats.heterogeneity import heterogeneity_p_values
from hdci.stats.multiple_testing import two_sided

_NUMBERS = ("effect", "lower", "upper", "ratio", "ratio_lower", "ratio_upper", "p_value")
_COLUMNS = ("kind", "id", "group", "samples", *_NUMBERS, "heterogeneity_p_value", "symbol")


class _Predictors(NamedTuple):
    """Significant predictors that are all tested with one model.

    Attributes
    ----------
    values : (predictors, samples) array
    scales, sds
        Each predictor's original unit, and its standard deviation over all samples. Both are in the
        units of `values`.
    """

    kind: str
    ids: list[str]
    symbols: list[str]
    values: Floats
    scales: Floats
    sds: Floats
    model: UnivariateModels


@cached_table
def by_group_table(results: TargetResults) -> Columns:
    groups, level = results.dataset.groups_by(results.config["by"]), results.config["level"]
    table: dict[str, list[object]] = {name: [] for name in _COLUMNS}
    sizes = [members.size for members in groups.values()]
    for predictors in _significant(results):
        numbers, p_values = _in_each(predictors, groups, level)
        count = len(predictors.ids)
        table["kind"] += [predictors.kind] * count * len(groups)
        table["id"] += [name for name in predictors.ids for _ in groups]
        table["symbol"] += [symbol for symbol in predictors.symbols for _ in groups]
        table["group"] += list(groups) * count
        table["samples"] += sizes * count
        table["heterogeneity_p_value"] += p_values.repeat(len(groups)).tolist()
        for index, name in enumerate(_NUMBERS):
            table[name] += numbers[:, index].T.ravel().tolist()
    floats = (*_NUMBERS, "heterogeneity_p_value")
    return {name: np.array(x, dtype=float) if name in floats else x for name, x in table.items()}


def _significant(results: TargetResults) -> Iterator[_Predictors]:
    fdr, model = results.config["fdr"], univariate_models_of(results)
    matrix, features = results.dataset.matrix, results.dataset.features

    def of_rows(kind: str, rows: Indices, own_model: UnivariateModels) -> _Predictors:
        ids, symbols = ([names[x] for x in rows] for names in (features.ids, features.symbols))
        values = matrix.design.columns[matrix.column_of[rows]]
        return _Predictors(
            kind, ids, symbols, values, matrix.scales[rows], model.sds(rows), own_model
        )

    # A discovery is tested given the other discoveries.
    found = results.findings.tests.discoveries(fdr).rows
    for index in range(found.size):
        others = matrix.design.columns[matrix.column_of[np.delete(found, index)]]
        others = np.vstack([others, results.target.neighbours.terms(matrix.design.samples)])
        yield of_rows("discovery", found[index : index + 1], replace(model, further_terms=others))

    modules = module_tests_of(results)
    if (places := np.flatnonzero(modules.q_values <= fdr)).size:
        names = [module_name(number) for number in modules.names[places].tolist()]
        scores, ones = modules.row_sets.taken(places).scores(matrix), np.ones(places.size)
        yield _Predictors("module", names, [""] * places.size, scores, ones, ones, model)

    genes = gene_tests_of(results)
    if (rows := genes.names[genes.q_values <= fdr]).size:
        yield of_rows("gene", rows, model)


def _in_each(
    predictors: _Predictors, groups: Mapping[str, Indices], level: float
) -> tuple[Floats, Floats]:
    """Return the (groups, `_NUMBERS`, predictors) estimates, and the heterogeneity p-values."""
    values = predictors.values
    numbers = np.full((len(groups), len(_NUMBERS), len(values)), np.nan)
    compared: list[WaldEstimates] = []
    for row, members in zip(numbers, groups.values(), strict=True):
        model = replace(predictors.model, kept=members)
        if not model.can_be_fitted:
            continue
        slopes, log_ratios = model.slopes(values), model.log_ratios(values)
        row[0] = slopes.values / predictors.scales
        row[1:3] = np.sort(slopes.ends(level) / predictors.scales, axis=0)
        if log_ratios:
            row[3] = np.exp(log_ratios.values * predictors.sds)
            row[4:6] = np.exp(np.sort(log_ratios.ends(level) * predictors.sds, axis=0))
        row[6] = two_sided(model.associations(values).statistics)
        row[:, np.isnan(slopes.values)] = np.nan  # the predictor is constant in this group
        compared.append(log_ratios or slopes)
    if len(compared) < 2:
        return numbers, np.full(len(values), np.nan)
    estimates, _, degrees_of_freedom, errors = map(np.array, zip(*compared, strict=True))
    return numbers, heterogeneity_p_values(estimates, errors, degrees_of_freedom)
