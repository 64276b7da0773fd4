"""hdci beside celer, scikit-learn, glmnet and hidimstat, with checks that the answers agree."""

import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import celer
import numpy as np
from hidimstat import DesparsifiedLasso
from sklearn.linear_model import Lasso, LassoCV

import hdci
from benchmarks.common import Problem, require, show, timed
from hdci.common.arrays import Floats
from hdci.common.streams import Purpose, stream
from hdci.lpr.intervals import intervals_by
from hdci.lpr.linear_model import LassoSettings, LinearModel
from hdci.lpr.paired_bootstrap import resample_pairs
from hdci.lpr.tuning import (
    cross_validate,
    penalty_grid,
    training_weights,
    tune_nodewise,
)
from hdci.solvers.lasso import solve_lasso
from hdci.solvers.nodewise import NEIGHBOUR_CORRELATION, correlated_with

_PEER_REPLICATES = 5


def _has_glmnet() -> bool:
    command = ["Rscript", "-e", "library(glmnet)"]
    found = shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode
    if not found:
        show("glmnet", "not measured: install R with glmnet (Debian's r-cran-glmnet)")
    return bool(found)


def _glmnet(task: str, **arrays: Any) -> tuple[float, Floats]:
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            np.asarray(array, dtype=float).ravel(order="F").tofile(Path(folder, name))
        subprocess.run(["Rscript", Path(__file__).with_name("glmnet.R"), task, folder], check=True)
        result = np.fromfile(Path(folder, "result"))
    return float(result[0]), result[1:]


def replicate(problem: Problem, penalty: float) -> None:
    """Ours is the whole method, merge included, over its replicates. A peer's is one lasso."""
    print(f"\nOne replicate, λ1 = {penalty}")
    design, settings = problem.design(), LassoSettings(lambda1=penalty)
    X, y = design.columns.T, design.adjust(problem.y)
    model = LinearModel(design, y, settings).estimates_for("paired")

    def whole(method: str) -> None:
        intervals_by(LinearModel(design, y, settings), method, 0.95)

    ours = {m: timed(partial(whole, m), 3)[0] / settings.replicates for m in ("pblpr", "rblpr")}
    show("hdci, paired", f"{1000 * ours['pblpr']:.1f} ms")
    show(
        "hdci, residual",
        f"{1000 * ours['rblpr']:.1f} ms, {ours['rblpr'] / ours['pblpr']:.2f} of paired",
    )

    def in_python(estimator: Any, rows: np.ndarray) -> tuple[float, Floats]:
        seconds, fitted = timed(partial(estimator.fit, np.asfortranarray(X[rows]), y[rows]))
        return seconds, fitted.coef_

    solvers: dict[str, Any] = {
        "celer": partial(in_python, celer.Lasso(penalty)),
        "scikit-learn": partial(in_python, Lasso(penalty)),
    }
    if _has_glmnet():
        solvers["glmnet"] = lambda rows: _glmnet("lasso", X=X, y=y, rows=rows, penalties=penalty)
    resamples = [resample_pairs(model, 0, number) for number in range(_PEER_REPLICATES)]
    for name, solve in solvers.items():
        times, excesses = [], []
        for resample, fit in zip(resamples, solve_lasso(design, resamples), strict=True):
            counts = np.rint(np.asarray(resample.weights) * len(y)).astype(int)
            rows = np.repeat(np.arange(len(y)), counts)
            with warnings.catch_warnings(action="ignore"):
                seconds, coef = solve(rows)
            theirs = np.var((y - X @ coef)[rows]) / 2 + penalty * np.abs(coef).sum()
            exact = np.var(fit.residual[rows]) / 2 + penalty * np.abs(fit.coef).sum()
            times.append(seconds)
            excesses.append(theirs / exact - 1)
        require(
            -1e-12 < min(excesses) <= max(excesses) < 1e-2,
            f"{name}'s objective is off by {excesses}",
        )
        seconds = float(np.median(times))
        show(
            name,
            f"{seconds:.2f} s, {seconds / ours['pblpr']:.0f}× ours; "
            f"objective up to {max(excesses):.0e} above ours",
        )


def cross_validation(problem: Problem) -> None:
    print("\nOne 5-fold cross-validation, same folds and grid")
    design = problem.design()
    y = design.adjust(problem.y)
    ours, tuning = timed(lambda: cross_validate(design, y, 0, 5, 1), 3)
    show(
        "hdci, lasso and lasso+ols",
        f"{ours:.2f} s, stopping after {tuning.penalties.size} of 100 values",
    )
    if not _has_glmnet():
        return
    folds = training_weights(design, 5, stream(0, Purpose.FOLDS, 0)).argmin(axis=0)
    for name, grid in (
        ("all 100 values", penalty_grid(design, y)),
        ("only those values", tuning.penalties),
    ):
        seconds, errors = _glmnet("cv", X=design.columns.T, y=y, folds=folds, penalties=grid)
        gap = np.abs(errors[: tuning.penalties.size] / tuning.lasso_error - 1).max()
        require(gap < 0.02, f"the error curves differ by {gap:.1%}")
        show(
            f"cv.glmnet, {name}",
            f"{seconds:.2f} s, {seconds / ours:.1f}× ours; curves within {gap:.1%}",
        )


def _fit_and_forget(model: Lasso, X: Floats, y: Floats, fit: Any = Lasso.fit) -> Lasso:
    """hidimstat keeps a Gram matrix for each column, 67 GB at p = 2,039. Let each go after use."""
    return fit(model, X, y).set_params(precompute=False)


def ldpe(problem: Problem) -> None:
    design = problem.design()
    X, y, nodewise = design.columns.T, design.adjust(problem.y), tune_nodewise(design)
    start = cross_validate(design, y, 0, 5, 1).lasso_one_se
    print(f"\nLDPE on {len(X)} × {design.width:,}, nodewise λ = {nodewise:.3g}")
    ours, result = timed(
        lambda: hdci.confidence_intervals(X, y, "ldpe", lambda1=start, lambda_nodewise=nodewise), 3
    )
    show("hdci", f"{ours:.1f} s")
    peer = DesparsifiedLasso(
        LassoCV(alphas=[start], cv=2, fit_intercept=False), model_x=Lasso(nodewise)
    )
    with warnings.catch_warnings(action="ignore"), patch.object(Lasso, "fit", _fit_and_forget):
        seconds, _ = timed(lambda: peer.fit(X, y))
    # hdci treats columns with a close neighbour differently, on purpose.
    plain = [
        not near.size
        for near in correlated_with(design, np.arange(design.width), NEIGHBOUR_CORRELATION)
    ]
    gap = np.max(
        (np.abs(peer.importances_ - result.estimate) / (result.upper - result.lower))[plain]
    )
    require(gap < 0.02, f"estimates differ by {gap:.1%} of an interval")
    show(
        "hidimstat",
        f"{seconds:.1f} s, {seconds / ours:.0f}× ours; estimates within {gap:.1%} of an interval",
    )
