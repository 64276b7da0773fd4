"""Gene modules, on tables with planted groups."""

import numpy as np
import pytest
from scipy import stats

from hdci.stats.modules import form_modules


def modules_in(genes):
    rows = np.arange(len(genes))
    return form_modules(stats.zscore(genes, axis=1), rows, rows, np.ones(rows.size))


@pytest.mark.parametrize("seed", range(3))
def test_planted_groups_are_found_and_a_mirror_image_is_folded(seed):
    rng = np.random.default_rng(seed)
    factors, genes = rng.standard_normal((3, 150)), rng.standard_normal((200, 150))
    genes[:30] += 2 * factors[0]
    genes[30:40] -= 2 * factors[0]
    genes[40:60] += 2 * factors[1]
    genes[60:63] += 2 * factors[2]  # too few
    genes[7], genes[47] = factors[:2]
    modules = modules_in(genes)
    first, second = (modules.rows[modules.numbers == number] for number in range(2))
    assert modules.count == 2 and (first[0], second[0]) == (7, 47)
    assert sorted(first) == list(range(40)) and sorted(second) == list(range(40, 60))
    assert sorted(modules.rows[modules.signs < 0]) == list(range(30, 40))


def test_noise_has_no_module():
    assert modules_in(np.random.default_rng(0).standard_normal((300, 100))).count == 0
