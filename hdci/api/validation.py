"""`validate`: do the discoveries hold in another cohort?"""

from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.api.arguments import group_codes, regression_of, warn_of
from hdci.common.errors import InputError, some_of
from hdci.common.notices import warning
from hdci.common.parallel import single_threaded_blas
from hdci.mixed import Response, Spectrum, replicate
from hdci.mixed.replication import sd_ratios

_SIGNS = {"with": 1.0, "against": -1.0}
_LACKS_UNITS = (
    "found has no column sd_ratio, so validation_effect is in the second cohort's own units, and "
    "every look-alike is taken to run with its discovery. Make the list again to mend that."
)


def validate(
    found: pd.DataFrame,
    X2: ArrayLike,
    y2: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    donors: ArrayLike | None = None,
) -> pd.DataFrame:
    """Test each discovery in a second cohort, in the direction found, given the list's other genes.

    Parameters
    ----------
    found : DataFrame
        What `discoveries` returned, `Answer.discoveries`, or one target's discoveries.tsv.
    X2, y2, covariates, donors
        The second cohort, as for `discoveries`. Give all of its genes, under the names that the
        first cohort's have. A discovery that it lacks is tested through a look-alike.

    Returns
    -------
    DataFrame
        `found`, with `validation_effect` in the first cohort's units, the one-sided
        `validation_p_value`, `replicated` if that is under 0.05, and the `validation_gene` that was
        tested. They are missing for a discovery that this cohort cannot test.
    """
    if not (isinstance(found, pd.DataFrame) and "effect" in found):
        raise InputError("found must be the DataFrame that hdci.discoveries returned.")
    if "target" in found and found["target"].nunique() > 1:
        raise InputError(
            f"found has the targets {some_of(found['target'].unique())}. Pass the rows of one."
        )
    if "sd_ratio" not in found:
        warn_of([warning(_LACKS_UNITS)])
    with single_threaded_blas():
        regression, matrix, values = regression_of(X2, y2, covariates, donors, gaps=True)
        names = regression.names.tolist()
        # Of a gene's rows, the most expressed stands for it.
        levels = np.atleast_1d(np.sum(np.asarray(X2, dtype=float), axis=0))
        row_of = {names[row]: row for row in np.lexsort([-np.arange(len(names)), levels]).tolist()}
        choices = [_choices(name, row, row_of) for name, row in found.iterrows()]
        if choices and not any(choices):
            sought = some_of(found.get("id", found.index))
            raise InputError(
                f"X2 has none of the discoveries ({sought}): its columns are such as "
                f"{some_of(names, 3)}. Name the genes alike in both cohorts."
            )
        codes = group_codes(regression.names)
        spectrum = Spectrum.of(matrix, np.append(codes, codes.max() + 1))
        response = Response.of(spectrum, values, spectrum.predictors_in([codes.size]))
        tests = replicate(spectrum, response, choices, np.sign(found.effect.to_numpy(float)))
    units = found["sd_ratio"] if "sd_ratio" in found else sd_ratios(matrix, values, tests.rows)
    return found.assign(
        validation_effect=tests.effects * units,
        validation_p_value=tests.p_values,
        replicated=pd.array(tests.verdicts, dtype="boolean"),
        validation_gene=[names[row] if row >= 0 else None for row in tests.rows],
    )


def _choices(name: Any, discovery: pd.Series, row_of: dict[Any, int]) -> dict[int, float]:
    """Return the rows that can stand for a discovery, the best first, each with its sign."""
    own = [discovery.get("id", name), discovery.get("symbol")]
    others = _as_list(discovery.get("look_alikes"))
    signs = [_SIGNS.get(x, x) for x in _as_list(discovery.get("look_alike_signs"))]
    choices: dict[int, float] = {}
    for gene, sign in zip_longest([*own, *others], [1.0, 1.0, *signs], fillvalue=1.0):
        if gene in row_of:
            choices.setdefault(row_of[gene], sign)
    return choices


def _as_list(cell: Any) -> list[Any]:
    """Return a list as it is, or the items of a table's cell."""
    if isinstance(cell, str):
        return cell.split(";") if cell else []
    return cell if isinstance(cell, list) else []
