"""The public functions on arrays. They share `Study`'s code, but do no preprocessing."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdci.analysis.findings import DiscoveryList
from hdci.analysis.fits import TargetFit
from hdci.analysis.network import EdgeNames, Network, ranking_of, target_rows
from hdci.arguments import (
    check_share,
    contrast_matrix,
    data_of,
    distinct_samples,
    donor_numbers,
    numbered_groups,
    workers_for,
)
from hdci.common.errors import InputError, check_count, did_you_mean, some_of
from hdci.common.gate import (
    as_pandas,
    by_sample,
    covariate_terms,
    issue_warnings,
    names_in,
    numbers,
)
from hdci.common.notices import Notice, warning
from hdci.common.parallel import progress_bar, single_threaded_blas
from hdci.config.resolve import TRANSCRIPTION_FACTORS, resolve_genes
from hdci.config.schema import checked
from hdci.data.cohort import MIN_SAMPLES, Cohort
from hdci.data.dataset import Dataset
from hdci.data.features import Features
from hdci.data.gene_lists import GeneList, regulator_rows
from hdci.data.geo import cached
from hdci.formats.cells import is_missing, text_of
from hdci.formats.record import made_unique
from hdci.genes.enrichment import COLUMNS, Enricher
from hdci.genes.gene_sets import ASPECTS, GO, GeneSets, builtin_go, from_mapping, named_as, read_gmt
from hdci.genes.identifiers import UNKNOWN, recognise
from hdci.genes.naming import name_rows
from hdci.lpr.linear_model import LassoSettings
from hdci.methods import METHODS, check_gives_contrasts, donor_warning
from hdci.mixed import fit_one, replicate
from hdci.mixed.network import Edges
from hdci.mixed.replication import sd_ratios
from hdci.stats.contrasts import Contrasts
from hdci.stats.group_tests import MAX_SET_SIZE, TESTS
from hdci.stats.intervals import Intervals


def confidence_intervals(
    X: ArrayLike,
    y: ArrayLike,
    method: str = "pblpr",
    level: float = 0.95,
    replicates: int = 1000,
    lambda1: float | None = None,
    lambda2: float | None = None,
    seed: int = 0,
    *,
    covariates: ArrayLike | None = None,
    n_jobs: int | None = None,
    lambda_nodewise: float | None = None,
    ldpe_start: str = "cv_lasso",
    cv_folds: int = 5,
    cv_repeats: int = 10,
    donors: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    contrasts: ArrayLike | None = None,
) -> Intervals:
    """Compute an interval for each coefficient of a linear model with many predictors.

    Parameters
    ----------
    X : (samples, predictors) array or DataFrame
    y : (samples,) array
    method : str
        A key of `hdci.methods.METHODS`, such as "mixed", "pblpr", "rblpr", "ldpe", "jm" or "bldpe".
    level : float
        The confidence level.
    replicates : int
        The number of bootstrap replicates.
    lambda1, lambda2 : float, optional
        The lasso and ridge penalties, for predictors scaled to mean square 1. By default
        `lambda1` is cross-validated and `lambda2` is 1/n.
    seed : int
    covariates : (samples, k) array or DataFrame, optional
        Unpenalised terms. A DataFrame's non-numeric columns are categories.
    n_jobs : int, optional
        Threads; −1 is every core. It does not change the result.
    lambda_nodewise, ldpe_start, cv_folds, cv_repeats
        As the configuration keys of the same names.
    donors : (samples,) array, optional
        A label for each sample, shared by those from one patient, animal or culture. Whatever it
        says, identical samples count once and nearly identical ones as one donor, with a warning.
    groups : (predictors,) array, optional
        A label for each column of `X`, such as its gene. The result then has an interval for the
        sum of each group's coefficients.
    contrasts : (k, predictors) array or DataFrame, optional
        The result then has an interval for uᵀβ, for each row u. A DataFrame needs only those of
        `X`'s columns that have a weight. Groups and contrasts need a bootstrap of the lasso, such
        as "pblpr" or "rblpr".

    Returns
    -------
    Intervals
        On the scale of `X` and `y`.

    Examples
    --------
    >>> intervals = hdci.confidence_intervals(X, y, method="pblpr", replicates=200)
    >>> calls = intervals.to_frame().query("significant")
    """
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS)
        raise InputError(f"Unknown method {method!r}.{hint} Choose from {', '.join(METHODS)}.")
    if groups is not None and contrasts is not None:
        raise InputError("Pass groups or contrasts, and not both.")
    if groups is not None or contrasts is not None:
        check_gives_contrasts(method)
    check_share("level", level)
    settings = LassoSettings(
        replicates, seed, lambda1, lambda2, lambda_nodewise, cv_folds, cv_repeats, ldpe_start
    ).checked()
    with single_threaded_blas():
        dataset, target, names, labels = data_of(X, y, covariates, donors, groups=groups)
        issue_warnings(target.notices)
        if dataset.cohort.donors.size:
            issue_warnings(donor_warning([method]))
        fit = TargetFit(dataset, target, asdict(settings) | {"level": level}, workers_for(n_jobs))
        regression = fit.regression
        if contrasts is not None:
            chosen = Contrasts.of_matrix(regression, *contrast_matrix(contrasts, names))
            intervals = fit.contrast_intervals(method, chosen)
        elif groups is not None:
            sums = Contrasts.of_groups(regression, *numbered_groups(labels, names))
            intervals = fit.contrast_intervals(method, sums)
        else:
            intervals = replace(fit.intervals(method), names=names)
        issue_warnings(fit.warnings(method))
    return intervals


def discoveries(
    X: ArrayLike,
    y: ArrayLike,
    fdr: float = 0.1,
    *,
    groups: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    lambda1: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    test: str = "mixed",
    donors: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """List the predictors of `y` at a controlled false discovery rate, strongest first.

    Parameters
    ----------
    X, y, covariates, donors, level
        As for `confidence_intervals`. Samples whose `y` is NaN are left out.
    fdr : float
        The false discovery rate.
    groups : (predictors,) array, optional
        A label for each column of `X`, such as its gene. A group is tested as one.
    test : "mixed" or "residual"
    lambda1, seed, n_jobs
        As for `confidence_intervals`. They matter only to the residual test.

    Returns
    -------
    DataFrame
        Indexed by column name. A row says that this column or one of its `look_alikes` predicts
        `y`. `set_size` counts their groups. `estimate`, `lower` and `upper` are corrected for the
        column's having been selected, and `effect` is not. `validate` uses the last two columns.

    Examples
    --------
    >>> found = hdci.discoveries(X, y, fdr=0.05)
    >>> strongest = found.head(3)
    """
    check_share("fdr", fdr)
    check_share("level", level)
    if test not in TESTS:
        raise InputError(f"test must be {' or '.join(TESTS)}, not {test!r}.")
    settings, workers = LassoSettings(seed=seed, lambda1=lambda1).checked(), workers_for(n_jobs)
    config = asdict(settings) | {"discovery_test": test, "fdr": fdr, "level": level}
    with single_threaded_blas():
        dataset, target, names, labels = data_of(X, y, covariates, donors, True, groups)
        fit = fit_one(dataset.spectrum, dataset.mixed_response(target))
        listed = DiscoveryList.of(TargetFit(dataset, target, config, workers), fit)
    issue_warnings([*target.notices, *listed.fit_notices, *listed.test_notices])
    found = listed.found
    sizes = found.set_sizes(dataset.groups)
    columns = {
        "group": labels[found.rows],
        "effect": found.effects,
        "p_value": found.p_values,
        "q_value": found.q_values,
        "look_alikes": [names[found.alternatives_of(row)].tolist() for row in found.rows],
        "set_size": sizes,
        "too_many_look_alikes": sizes > MAX_SET_SIZE,
        "statistic": found.statistics,
        **listed.corrected._asdict(),
        "sd_ratio": listed.sd_ratios,
        "look_alike_signs": [signs[1:] for signs in listed.signs],
    }
    return pd.DataFrame(columns, index=pd.Index(names[found.rows], name="id"))


_SIGNS = {"with": 1.0, "against": -1.0}
_NO_SD_RATIO = (
    "found has no column sd_ratio, so validation_effect is in the second cohort's own units, and "
    "every alternative is taken to run with its discovery. Make the list again to mend that."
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
        first cohort's have. A discovery that it lacks is tested through an alternative.

    Returns
    -------
    DataFrame
        `found`, with `validation_effect` in the first cohort's units, the one-sided
        `validation_p_value`, `replicated` if that is under 0.05, and the `validation_gene` that was
        tested. They are missing for a discovery that this cohort cannot test.

    Examples
    --------
    >>> tested = hdci.validate(hdci.discoveries(X, y), X2, y2)
    >>> replicated = tested.query("replicated")
    """
    found = as_pandas(found)
    if not (isinstance(found, pd.DataFrame) and "effect" in found):
        raise InputError("found must be the DataFrame that hdci.discoveries returned.")
    if "target" in found and found["target"].nunique() > 1:
        raise InputError(
            f"found has the targets {some_of(found['target'].unique())}. Pass the rows of one."
        )
    if "sd_ratio" not in found:
        issue_warnings([warning(_NO_SD_RATIO)])
    with single_threaded_blas():
        dataset, target, columns, _ = data_of(X2, y2, covariates, donors, allow_nan=True)
        names = columns.tolist()
        # A gene with several rows is tested through its most expressed row.
        levels = dataset.values[:-1].sum(axis=1)
        row_of = {names[row]: row for row in np.lexsort([-np.arange(len(names)), levels]).tolist()}
        choices = [_choices(name, row, row_of) for name, row in found.iterrows()]
        if choices and not any(choices):
            sought = some_of(found.get("id", found.index))
            raise InputError(
                f"X2 has none of the discoveries ({sought}): its columns are such as "
                f"{some_of(names, 3)}. Name the genes alike in both cohorts."
            )
        signs = np.sign(found.effect.to_numpy(float))
        tests = replicate(dataset.spectrum, dataset.mixed_response(target), choices, signs)
    if "sd_ratio" in found:
        units = found["sd_ratio"]
    else:
        units = sd_ratios(dataset.matrix, dataset.response(target), tests.rows)
    return found.assign(
        validation_effect=tests.effects * units,
        validation_p_value=tests.p_values,
        replicated=pd.array(tests.verdicts, dtype="boolean"),
        validation_gene=[names[row] if row >= 0 else None for row in tests.rows],
    )


def _choices(name: Any, discovery: pd.Series, row_of: dict[Any, int]) -> dict[int, float]:
    """Return the rows that can represent a discovery, in order of preference, with their signs."""
    own = [discovery.get("id", name), discovery.get("symbol")]
    others = _as_list(discovery.get("look_alikes"))
    signs = [_SIGNS.get(x, x) for x in _as_list(discovery.get("look_alike_signs"))]
    choices: dict[int, float] = {}
    for gene, sign in zip_longest([*own, *others], [1.0, 1.0, *signs], fillvalue=1.0):
        if gene in row_of:
            choices.setdefault(row_of[gene], sign)
    return choices


def _as_list(cell: Any) -> list[Any]:
    """Return a list unchanged, or split a table's cell at its semicolons."""
    if isinstance(cell, str):
        return cell.split(";") if cell else []
    return cell if isinstance(cell, list) else []


Genes = Iterable[Any] | str | os.PathLike[str] | None


def _gene_list(argument: str, given: Genes) -> GeneList | None:
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        names = resolve_genes(argument, os.fspath(given))
    elif isinstance(given, Iterable) and not isinstance(given, pd.DataFrame | bytes):
        names = list(map(str, names_in(argument, given)))
    else:
        raise InputError(f"{argument} must be a list of X's column names, a file's path, or 'tf'.")
    if not names:
        raise InputError(f"{argument} is empty. Name some of X's columns, or pass None for all.")
    return names


def _network_dataset(
    X: pd.DataFrame, covariates: ArrayLike | None, donors: ArrayLike | None, needs_organism: bool
) -> Dataset:
    values = np.ascontiguousarray(numbers("X", X, allow_nan=True).T)
    terms = covariate_terms(covariates, len(X))
    if len(terms) != len(X):
        raise InputError(f"X has {len(X)} rows (samples): covariates need one value for each.")
    kept, groups = distinct_samples(values, donor_numbers(donors, len(X)), list(X.index))
    needed = MIN_SAMPLES + terms.shape[1]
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
    *,
    neighbours: str = "keep",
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
    neighbours : "keep" or "adjust"
        Whether to leave out the genes near each target, and take their mean as a covariate.

    Returns
    -------
    DataFrame
        Target by target, the best edge first. A larger `score` is a likelier edge, whatever the
        target. A `discovery` says that the regulator or one of its `look_alikes` predicts the
        target. `q_value` holds the rate for each target, and `pooled_q_value` over all the edges.
        An edge has no direction beyond what `regulators` gives it.

    Examples
    --------
    >>> edges = hdci.network(X, targets=["ALK"], top=5)
    >>> found = edges.query("discovery")
    """
    X, covariates, donors = by_sample(X=X, covariates=covariates, donors=donors)
    adjusts = checked({"neighbours": neighbours}, "hdci.network")["neighbours"] == "adjust"
    if not isinstance(X, pd.DataFrame):
        raise InputError("X must be a DataFrame, with samples in rows and genes in columns.")
    check_share("fdr", fdr)
    check_count("top", top, 0)
    workers = workers_for(n_jobs)
    sources, sinks = _gene_list("regulators", regulators), _gene_list("targets", targets)
    needs_organism = adjusts or TRANSCRIPTION_FACTORS in (sources, sinks)
    dataset = _network_dataset(X, covariates, donors, needs_organism)
    dataset.adjusts_for_neighbours = adjusts
    notices: list[Notice] = []
    if sources:
        rows = regulator_rows({"regulators": sources}, dataset.features, notices)
        dataset.cohort = replace(dataset.cohort, regulators=rows)
    chosen = target_rows(dataset, sinks, None, notices)
    issue_warnings(notices)
    with single_threaded_blas(), progress_bar() as progress:
        plan = Network(dataset, chosen, ranking_of(dataset), fdr, top)
        edges = Edges.join(list(plan.edges(workers=replace(workers, progress=progress))))
    issue_warnings(EdgeNames(dataset.features).collapse_warning(edges))
    names = X.columns.to_numpy()
    alternatives: list[list[Any]] = [[] for _ in range(edges.scores.size)]
    for edge, rows in edges.alternatives.items():
        alternatives[edge] = list(dict.fromkeys(names[rows].tolist()))
    columns = {
        "regulator": names[edges.regulators],
        "target": names[edges.targets],
        "score": edges.scores,
        "effect": edges.effects,
        "q_value": edges.q_values,
        "discovery": edges.discoveries,
        "look_alikes": pd.Series(alternatives, dtype=object),
        "pooled_q_value": edges.pooled_q_values,
    }
    return pd.DataFrame(columns)


def enrich(
    genes: Iterable[str],
    background: Iterable[str],
    aspects: str | Sequence[str] = "BP",
    gene_sets: str | Path | Mapping[str, Iterable[str]] | Sequence[Any] | None = None,
) -> pd.DataFrame:
    """Test which GO terms are over-represented among `genes`.

    Parameters
    ----------
    genes, background
        Human symbols, aliases, or RefSeq, Ensembl or Entrez ids. Transcripts of one gene count
        once. Only genes in the background count, and for GO only those that have a term. Mouse
        genes go by their orthologue, and other organisms' by spelling.
    aspects
        Any of "BP", "MF" and "CC".
    gene_sets
        A GMT file, or a dict of lists of genes, to use in place of GO. Or a list of those, in
        which "go" is GO.

    Returns
    -------
    DataFrame
        The terms that overlap the list, by rising p-value. `q_value` is Benjamini–Hochberg over
        the library's terms with a gene in the background. `single_gene` marks a term that rests
        on one gene of the list, which is no evidence whatever its p-value.

    Examples
    --------
    >>> terms = hdci.enrich(["ALK", "TP53", "TERT"], background=X.columns)
    >>> significant = terms.query("q_value < 0.05")
    """
    aspects = _names("aspects", [aspects] if isinstance(aspects, str) else aspects)
    if unknown := set(aspects) - set(ASPECTS.values()):
        raise InputError(f"Unknown GO aspect {some_of(unknown)}. Choose from BP, MF and CC.")
    listed, others = _names("genes", genes), _names("background", background)
    libraries = gene_sets if isinstance(gene_sets, list | tuple) and gene_sets else [gene_sets]
    sources = list(map(_gene_sets, libraries))
    names = list(dict.fromkeys([*others, *listed]))
    naming = name_rows(names, {}, [], entrez=True)
    gene_of = {name: symbol or name for name, symbol in zip(names, naming.symbols, strict=True)}
    universe = [gene_of[name] for name in others]
    sets = GeneSets.join([named_as(source, universe, naming.organism) for source in sources])
    enricher = Enricher(sets, universe, aspects, by_gseapy=True)
    table = enricher.test(gene_of[x] for x in listed)
    if listed and not len(table["p_value"]):
        message = (
            f"none of the genes ({some_of(listed, 3)}) is both in the background and in a gene "
            "set, so nothing was tested. Give symbols, or RefSeq, Ensembl or Entrez ids."
        )
        issue_warnings([warning(message)])
    return pd.DataFrame(table).astype(COLUMNS)


def _names(argument: str, names: Any) -> list[str]:
    """Return the names as strings, without missing values such as None or "nan"."""
    texts = map(text_of, names_in(argument, names))
    return [text for text in texts if not is_missing(text)]


def _gene_sets(given: Any) -> GeneSets:
    if given is None or (isinstance(given, str) and given.lower() == GO):
        return builtin_go()
    if isinstance(given, Mapping):
        return from_mapping({k: _names(f"gene_sets[{k!r}]", genes) for k, genes in given.items()})
    if not isinstance(given, str | os.PathLike):
        raise InputError("gene_sets must be a GMT file's path, or a dict of lists of genes.")
    notices: list[Notice] = []
    sets = read_gmt(cached(os.fspath(given)), notices)
    issue_warnings(notices)
    return sets
