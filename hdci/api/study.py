"""`Study` and `Answer`: everything that the workflow computes, for Python."""

import logging
import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hdci.api.arguments import warn_of, workers_for
from hdci.common.arrays import Columns
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.common.parallel import single_threaded_blas
from hdci.config.cohorts import SAMPLE_KEYS, SOURCE_KEYS
from hdci.config.keys import Config, targets_in
from hdci.config.resolve import resolve
from hdci.config.schema import checked
from hdci.core.data import StudyData
from hdci.core.network_results import NetworkResults
from hdci.core.target_results import TargetResults, search
from hdci.formats.memory import InMemory, TableSource
from hdci.report.rendering import render
from hdci.results import storage


def _frame(table: Columns) -> pd.DataFrame:
    return pd.DataFrame(dict(table))


class Answer:
    """What predicts one target. Each table has the columns of its file in docs/outputs.md.

    A table is computed when it is first asked for.
    """

    def __init__(self, results: TargetResults) -> None:
        self._results = results

    def _table(self, name: str) -> pd.DataFrame:
        with single_threaded_blas():
            return _frame(getattr(self._results, name))

    @property
    def discoveries(self) -> pd.DataFrame:
        """The recommended list, with its tests in any second cohort: discoveries.tsv."""
        return self._table("discoveries")

    @property
    def gene_tests(self) -> pd.DataFrame:
        """Every gene, ranked: gene_tests.tsv."""
        return self._table("gene_tests")

    @property
    def modules(self) -> pd.DataFrame:
        """The test of each group of genes that move together: modules.tsv."""
        return self._table("modules")

    @property
    def associations(self) -> pd.DataFrame:
        """Each gene alone, given the covariates and the donors: associations.tsv."""
        return self._table("associations")

    @property
    def prediction(self) -> pd.DataFrame:
        """The held-out R², and an outcome's AUC or C-index: prediction.tsv."""
        return self._table("prediction")

    @property
    def held_out(self) -> pd.DataFrame:
        """Each sample's held-out scores: held_out.tsv."""
        return self._table("held_out")

    @property
    def terms(self) -> pd.DataFrame:
        """The terms in the ranking of all genes: ranked_enrichment.tsv."""
        return self._table("ranked_terms")

    @property
    def enrichment(self) -> pd.DataFrame:
        """The terms among the discoveries: discoveries_enrichment.tsv."""
        return self._table("discoveries_enrichment")

    @property
    def validation(self) -> pd.DataFrame | None:
        """How the list and the model do in the second cohort, if there is one: validation.tsv."""
        tables = self._results.second_cohort
        return _frame(tables[0]) if tables else None

    @property
    def by_cohort(self) -> pd.DataFrame | None:
        """Each discovery in each cohort, if there are several: by_cohort.tsv."""
        table = self._results.by_cohort
        return _frame(table) if table else None

    @property
    def left_out(self) -> pd.DataFrame | None:
        """With three or more cohorts, how the others' list does in each: left_out.tsv."""
        table = self._results.left_out
        return _frame(table) if table else None

    @property
    def notices(self) -> list[Notice]:
        """All that hdci has to say about the data and the target. Each has a `level`."""
        return self._results.notices

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the target's page, which is one HTML file."""
        with single_threaded_blas():
            storage.write_text(path, self._results.page())

    def __repr__(self) -> str:
        return "\n".join(self._results.summary.lines())

    def _repr_html_(self) -> str:
        synopsis = self._results.summary
        notices = [*self._results.data.notices, *self._results.target.notices, *synopsis.notices]
        return render("notebook.html", synopsis=synopsis, notices=notices)


class Study:
    """A cohort, read once, of which any gene or outcome can be the target.

    Parameters
    ----------
    expression
        A path, a URL, geo:GSE…, a DataFrame with samples in rows, or an AnnData. A list of those
        is several cohorts, which are analysed together.
    n_jobs : int, optional
        Threads; −1 is every core. It does not change the result.
    **settings
        Any of the keys in docs/configuration.md. `samples`, `validation` and `validation_samples`
        may be DataFrames too, and lists. `methods` are those of `Answer.report`, by default only
        "mixed".

    Notes
    -----
    A notice that is a warning is raised as one. The others are logged to "hdci".
    """

    def __init__(self, expression: Any, *, n_jobs: int | None = None, **settings: Any) -> None:
        settings = {"methods": ["mixed"]} | settings | {"expression": expression}
        tables = _tables_in(settings)
        names = {key: [each and str(each) for each in some] for key, some in tables.items()}
        self._given = checked(settings | names, "hdci.Study")
        self._at_hand: dict[str, TableSource] = {
            str(each): each
            for some in tables.values()
            for each in some
            if isinstance(each, InMemory)
        }
        self._data = StudyData(self._resolve({}), _tell, workers_for(n_jobs), self._at_hand)

    def discover(
        self,
        target: str | None = None,
        *,
        outcome: str | None = None,
        own_transcripts: str = "drop",
    ) -> Answer:
        """List the genes that predict a gene, or an outcome such as "survival(days,status)"."""
        entry = self._entry(target, outcome, own_transcripts)
        with single_threaded_blas():
            (results,) = search(self._data, [entry])
        return Answer(results)

    def intervals(
        self,
        target: str | None = None,
        method: str = "pblpr",
        *,
        outcome: str | None = None,
        own_transcripts: str = "drop",
    ) -> pd.DataFrame:
        """Return one method's interval for every predictor: intervals.tsv."""
        (method,) = checked({"methods": [method]}, "Study.intervals")["methods"]
        entry = self._entry(target, outcome, own_transcripts)
        with single_threaded_blas():
            results = TargetResults(self._data, self._data.choose(entry))
            return _frame(results.intervals_by([method])[method])

    def network(self) -> pd.DataFrame:
        """Return what predicts each gene, or each of `network_targets`: network/edges.tsv."""
        network = NetworkResults(self._data)
        with single_threaded_blas():
            parts = list(map(_frame, network.names.table(network.edges)))
        network.tell_summary()
        return pd.concat(parts, ignore_index=True)

    def _resolve(self, target: Config) -> Config:
        return resolve(self._given, target, needs_no_file=self._at_hand.__contains__)

    def _entry(self, gene: str | None, outcome: str | None, own_transcripts: str) -> dict[str, str]:
        """Return the entry for one target, and let the study's settings be those for it."""
        if (gene is None) == (outcome is None):
            raise InputError('Name one target: a gene, such as "MYCN", or outcome="age".')
        genes = [] if gene is None else [{"gene": gene, "own_transcripts": own_transcripts}]
        outcomes = [] if outcome is None else [outcome]
        config = self._resolve(checked({"targets": genes, "outcomes": outcomes}, "hdci.Study"))
        data = self._data
        # The first outcome of an R or .h5ad file calls for that file's own sample table.
        if any(config[key] and not data.config[key] for key in SAMPLE_KEYS.values()):
            self._data = StudyData(config, _tell, data.workers, self._at_hand)
        else:
            data.config["targets"] = config["targets"]
        return targets_in(config)[0]


def _tables_in(settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the tables of each setting that has some, with a name for those in memory."""
    tables = {}
    for key in SOURCE_KEYS:
        given = settings.get(key)
        if isinstance(given, list | tuple):
            tables[key] = [_table(x, key, at + 1) for at, x in enumerate(given)]
        elif given is not None:
            tables[key] = [_table(given, key)]
    for cohort, key in SAMPLE_KEYS.items():
        own = [table if _has_fields(table) else None for table in tables.get(cohort, [])]
        if any(own) and key not in settings:
            tables[key] = own
    return tables


def _table(given: Any, key: str, place: int | None = None) -> Any:
    if given is None or isinstance(given, str | os.PathLike):
        return given
    is_anndata = hasattr(given, "obs") and hasattr(given, "var")
    if not (is_anndata or isinstance(given, pd.DataFrame)):
        raise InputError(
            f"`{key}` must be a path, a URL, a DataFrame with samples in rows or an AnnData, or a "
            f"list of those, not a {type(given).__name__}."
        )
    kind = "DataFrame" if isinstance(given, pd.DataFrame) else "AnnData"
    return InMemory(f"{key} {place}" if place else f"the {kind} `{key}`", given)


def _has_fields(table: Any) -> bool:
    return isinstance(table, InMemory) and table.is_anndata and table.content.obs.shape[1] > 0


def _tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        if notice.is_warning:
            warn_of([notice])
        else:
            logging.getLogger("hdci").info(notice)
