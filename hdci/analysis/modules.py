"""modules.tsv and module_scores.tsv: each module of co-expressed genes, its test and its scores."""

import numpy as np

from hdci.analysis.associations import (
    UnivariateTests,
    module_name,
    ratio_columns,
    statistic_columns,
    strongest_first,
    univariate_models_of,
    validation_columns,
)
from hdci.analysis.shared import SharedData
from hdci.analysis.target import TargetResults, cached_table
from hdci.analysis.univariate import RowSets, UnivariateModels
from hdci.common.arrays import Columns
from hdci.data.dataset import Dataset
from hdci.stats.modules import Modules
from hdci.stats.multiple_testing import two_sided


def scorable_modules(dataset: Dataset, modules: Modules, own_rows: list[int]) -> RowSets:
    all_modules = RowSets(modules.count, modules.rows, modules.numbers, modules.signs)
    return all_modules.scorable(dataset.matrix, own_rows)


def module_scores_table(data: SharedData) -> Columns:
    """Return each sample's score on each module, adjusted for any covariates."""
    dataset = data.unscreened
    scores = scorable_modules(dataset, data.modules, []).scores(dataset.matrix)
    by_module = {module_name(number): score for number, score in enumerate(scores)}
    return {"sample": dataset.sample_names, **by_module}


def module_tests(regressions: UnivariateModels, modules: Modules, level: float) -> UnivariateTests:
    """Test each module's score. The target is excluded from the score of its own module."""
    dataset = regressions.dataset
    scorable = scorable_modules(dataset, modules, dataset.own_rows(regressions.target))
    numbers = np.flatnonzero(scorable.sizes)
    scores = scorable.taken(numbers).scores(dataset.matrix)
    statistics, slopes = regressions.associations(scores)
    order = strongest_first(statistics)
    return UnivariateTests(
        names=numbers[order],
        row_sets=scorable.taken(numbers[order]),
        statistics=statistics[order],
        p_values=two_sided(statistics[order]),
        effects=slopes[order],
        ratios=regressions.ratios_of_scores(scores[order], slopes[order], level),
    )


def module_tests_of(results: TargetResults) -> UnivariateTests:
    def test() -> UnivariateTests:
        return module_tests(
            univariate_models_of(results), results.data.modules, results.config["level"]
        )

    return results.store.get("module_tests", test)


@cached_table
def modules_table(results: TargetResults) -> Columns:
    features = results.data.dataset.features
    modules = results.data.modules
    tests = module_tests_of(results)
    sets, numbers = tests.row_sets, tests.names.tolist()
    genes = np.array(features.genes, dtype=object)[sets.rows]
    memberships = [sets.numbers == place for place in range(sets.count)]
    return {
        "module": list(map(module_name, numbers)),
        "size": sets.sizes,
        "genes": [",".join(genes[is_member]) for is_member in memberships],
        "term": [modules.terms[number] for number in numbers],
        **statistic_columns(tests),
        **ratio_columns(tests.ratios),
        **validation_columns(results, tests),
        "against": [",".join(genes[is_member & (sets.signs < 0)]) for is_member in memberships],
        "ratio_note": tests.ratios.notes,
        "location": [modules.locations[number] for number in numbers],
    }
