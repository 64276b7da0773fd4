"""The table of methods. It imports nothing heavy, since the workflow reads it at start-up."""

from collections.abc import Iterable
from typing import NamedTuple

from hdci.common.errors import InputError
from hdci.common.notices import Notice, warning


class Method(NamedTuple):
    """An interval method, with the bootstrap `scheme` and the nodewise `scores` that it needs."""

    label: str
    estimator: str
    scheme: str | None = None
    scores: str | None = None

    @property
    def is_paired_bootstrap(self) -> bool:
        return self.scheme in ("paired", "paired_lasso")

    @property
    def is_residual_bootstrap(self) -> bool:
        return self.scheme in ("residual", "residual_lasso")

    @property
    def gives_contrasts(self) -> bool:
        return self.is_paired_bootstrap or self.is_residual_bootstrap

    @property
    def allows_for_donors(self) -> bool:
        return self.estimator == "mixed" or self.is_paired_bootstrap

    @property
    def adjusts_for_neighbours(self) -> bool:
        """False for the de-sparsified methods, whose nodewise regressions all targets share."""
        return not self.scores

    @property
    def needs_lasso(self) -> bool:
        return self.estimator != "mixed"

    @property
    def needs_tuning(self) -> bool:
        return self.needs_lasso and self.estimator != "jm"


METHODS = {
    "pblpr": Method("pBLPR", "lpr", "paired"),
    "rblpr": Method("rBLPR", "lpr", "residual"),
    "ldpe": Method("LDPE", "ldpe", scores="ldpe"),
    "jm": Method("JM", "jm", scores="jm"),
    "bldpe": Method("BLDPE", "bldpe", "desparsified", "ldpe"),
    "mixed": Method("mixed model", "mixed"),
    "pblasso": Method("paired lasso", "lasso", "paired_lasso"),
    "rblasso": Method("residual lasso", "lasso", "residual_lasso"),
    "pblasso_ols": Method("paired lasso+ols", "lasso_ols", "paired"),
    "rblasso_ols": Method("residual lasso+ols", "lasso_ols", "residual"),
    "pblopr": Method("pBLOPR", "lopr", "paired"),
    "rblopr": Method("rBLOPR", "lopr", "residual"),
}
LASSO_SCHEMES = ("paired_lasso", "residual_lasso")
SCHEMES = ("paired", "residual", "desparsified", *LASSO_SCHEMES)
STABLE_METHOD = "pblpr"  # the method whose stable genes a report leads with


def bootstrap_methods(names: Iterable[str]) -> list[str]:
    """Return the methods that need no nodewise regressions. The null control runs only these."""
    return [name for name in names if not METHODS[name].scores]


def tuned_method(names: Iterable[str]) -> str | None:
    """Return the method whose penalty a report shows: a bootstrap of the lasso, or else LDPE."""
    tuned = [name for name in names if METHODS[name].needs_tuning]
    return next(iter(bootstrap_methods(tuned) or tuned), None)


def has_case_study(names: Iterable[str]) -> bool:
    """Whether these methods include an LPR and a de-sparsified one, as the paper's table needs."""
    methods = [METHODS[name] for name in names]
    return any(x.estimator == "lpr" for x in methods) and any(x.scores for x in methods)


def check_gives_contrasts(name: str) -> None:
    if not METHODS[name].gives_contrasts:
        choices = [other for other, method in METHODS.items() if method.gives_contrasts]
        raise InputError(
            f"The method {name} cannot give an interval for a contrast, or for the sum of a gene's "
            f"rows. Choose from {', '.join(choices)}."
        )


def donor_warning(names: Iterable[str]) -> list[Notice]:
    """Return a warning about the methods that treat one donor's samples as independent."""
    labels = [METHODS[name].label for name in names if not METHODS[name].allows_for_donors]
    if not labels:
        return []
    return [
        warning(
            f"{', '.join(labels)} cannot allow for donors. Every sample counts as independent "
            "there, so the intervals can be far too short. The mixed model and pBLPR allow for "
            "them."
        )
    ]


def neighbours_warning(names: Iterable[str]) -> list[Notice]:
    """Return a warning about the methods that do not adjust for a target's neighbours."""
    labels = [METHODS[name].label for name in names if not METHODS[name].adjusts_for_neighbours]
    if not labels:
        return []
    return [
        warning(
            f"`neighbours` does not apply to {', '.join(labels)}. The target's neighbours stay "
            "among the predictors there."
        )
    ]


def label_of(method: str) -> str:
    return METHODS[method].label if method in METHODS else method.capitalize()


def papers_methods(names: Iterable[str]) -> list[str]:
    return [name for name in names if name != "mixed"]
