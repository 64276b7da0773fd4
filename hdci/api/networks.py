"""`network`: a data frame of expression in, a data frame of edges out."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.analysis.network import EdgeNames, Network, ranking_of, target_rows
from hdci.api.arguments import (
    check_share,
    covariate_terms,
    distinct_samples,
    donor_numbers,
    numbers,
    warn_of,
    workers_for,
)
from hdci.common.errors import InputError, check_count
from hdci.common.notices import Notice
from hdci.common.parallel import progress_bar, single_threaded_blas
from hdci.config.resolve import TRANSCRIPTION_FACTORS, resolve_genes
from hdci.data.cohort import FEWEST_SAMPLES, Cohort
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.gene_lists import GeneList, regulator_rows
from hdci.formats.record import made_unique
from hdci.genes.identifiers import UNKNOWN, recognise
from hdci.mixed.network import Edges

Genes = Iterable[Any] | str | os.PathLike[str] | None


def _gene_list(argument: str, given: Genes) -> GeneList | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        names = resolve_genes(argument, os.fspath(given))
    elif isinstance(given, Iterable) and not isinstance(given, pd.DataFrame | bytes):
        names = list(map(str, given))
    else:
        raise InputError(f"{argument} must be a list of X's column names, a file's path, or 'tf'.")
    if not names:
        raise InputError(f"{argument} is empty. Name some of X's columns, or pass None for all.")
    return names


def _dataset(
    X: pd.DataFrame, covariates: ArrayLike | None, donors: ArrayLike | None, needs_organism: bool
) -> Dataset:
    values = np.ascontiguousarray(numbers("X", X, X, gaps=True).T)
    terms = covariate_terms(covariates, X, len(X))
    if len(terms) != len(X):
        raise InputError(f"X has {len(X)} rows (samples): covariates need one value for each.")
    kept, groups = distinct_samples(values, donor_numbers(donors, X, len(X)), list(X.index))
    needed = FEWEST_SAMPLES + terms.shape[1]
    if kept.size < needed:
        raise InputError(f"X has {kept.size} rows (samples); at least {needed} are needed.")
    names = list(map(str, X.columns))
    organism = recognise(names) if needs_organism else UNKNOWN
    features = Features(
        made_unique(names), names, [], list(map(str, X.index)), [], organism=organism
    )
    return Dataset(values, features, Cohort(kept, kept, terms[kept], [], donors=groups))


def network(
    X: pd.DataFrame,
    regulators: Genes = None,
    targets: Genes = None,
    fdr: float = 0.1,
    top: int = 20,
    covariates: ArrayLike | None = None,
    n_jobs: int | None = None,
    donors: ArrayLike | None = None,
) -> pd.DataFrame:
    """List what predicts each gene: its best regulators, and its discoveries.

    Parameters
    ----------
    X : DataFrame
        Samples in rows. Columns of one name are one gene. Values may be NaN.
    regulators, targets
        Column names, a file with one on each line, or "tf". By default, every column. Genes that
        are not regulators are not adjusted for.
    fdr : float
        The false discovery rate of each target's discoveries.
    top : int
        How many regulators to list for each target, beside any further discovery.
    covariates, donors
        As for `confidence_intervals`.
    n_jobs : int, optional
        Processes; −1 is every core. It does not change the result.

    Returns
    -------
    DataFrame
        Target by target, the best edge first. A larger `score` is a likelier edge, whatever the
        target. A `discovery` says that the regulator or one of its `look_alikes` predicts the
        target. `q_value` holds the rate for each target, and `pooled_q_value` over all the edges.
        An edge has no direction beyond what `regulators` gives it.
    """
    if not isinstance(X, pd.DataFrame):
        raise InputError("X must be a DataFrame, with samples in rows and genes in columns.")
    check_share("fdr", fdr)
    check_count("top", top, 0)
    workers = workers_for(n_jobs)
    sources, sinks = _gene_list("regulators", regulators), _gene_list("targets", targets)
    dataset = _dataset(X, covariates, donors, TRANSCRIPTION_FACTORS in (sources, sinks))
    notices: list[Notice] = []
    if sources:
        rows = regulator_rows(sources, dataset.features, None, notices)
        dataset.cohort = replace(dataset.cohort, regulators=rows)
    chosen = target_rows(dataset, sinks, None, notices)
    warn_of(notices)
    with single_threaded_blas(), progress_bar() as progress:
        plan = Network(dataset, chosen, ranking_of(dataset), fdr, top)
        edges = Edges.join(list(plan.edges(workers=replace(workers, progress=progress))))
    warn_of(EdgeNames(dataset.features).collapse_warning(edges))
    names = X.columns.to_numpy()
    look_alikes: list[list[Any]] = [[] for _ in range(edges.scores.size)]
    for edge, rows in edges.look_alikes.items():
        look_alikes[edge] = list(dict.fromkeys(names[rows].tolist()))
    columns = {
        "regulator": names[edges.regulators],
        "target": names[edges.targets],
        "score": edges.scores,
        "effect": edges.effects,
        "q_value": edges.q_values,
        "discovery": edges.discoveries,
        "look_alikes": pd.Series(look_alikes, dtype=object),
        "pooled_q_value": edges.pooled_q_values,
    }
    return pd.DataFrame(columns)
