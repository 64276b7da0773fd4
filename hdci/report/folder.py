"""`hdci discover --report`: the workflow's folder of results, made without the workflow."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hdci.analysis.case_study import counts_table
from hdci.analysis.discoveries import discoveries_table
from hdci.analysis.modules import module_scores_table
from hdci.analysis.rows import identifiers_table, screen_table
from hdci.analysis.shared import SharedData
from hdci.analysis.tables import content_of
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.errors import InputError
from hdci.common.files import lock_for_run, write_text
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, map_in_processes, single_threaded_blas
from hdci.config.keys import Config, earlier_targets, targets_by_folder
from hdci.config.record import settings_text
from hdci.formats import tsv
from hdci.outputs import TARGET_OUTPUTS, existing
from hdci.publishing import BY_COMMAND, Manifest, Result, publish
from hdci.report.methods_text import methods_markdown
from hdci.report.page import target_page
from hdci.report.pictures import write_figures
from hdci.report.rendering import index_page
from hdci.report.synopsis import Synopsis
from hdci.report.wording import with_stable_genes

_SHARED = ("index.html", "discoveries.tsv", "identifiers.tsv", "screen.tsv", "module_scores.tsv")
_REPORT = ("report.html", "methods.md", "settings.yaml", "figures")


class ReportFolder:
    """The folder of one command's results, which is locked until the command ends."""

    def __init__(self, folder: Path, config: Config) -> None:
        if folder.is_file():
            raise InputError(f"{folder} is a file. Name a folder for the reports.")
        lock_for_run(folder)
        if any(x.source not in (BY_COMMAND, "") for x in Manifest.of(folder).files.values()):
            raise InputError(
                f"{folder} is a workflow's folder, whose results this would replace. "
                "Name another folder."
            )
        self._folder, self._config = folder, config | {"outdir": str(folder)}
        self._entries = targets_by_folder(self._config)
        self._tables = existing(config, TARGET_OUTPUTS, config["methods"])

    @property
    def files(self) -> list[Path]:
        """The files that this command may replace."""
        own = [name for name in (*self._tables, *_REPORT) if name != "figures"]
        names = [*_SHARED, *(f"{target}/{name}" for target in self._entries for name in own)]
        return [self._folder / name for name in names]

    @property
    def first_page(self) -> Path:
        first, *others = self._entries
        return self._folder / ("index.html" if others else f"{first}/report.html")

    def write(self, data: SharedData, results: Sequence[TargetResults]) -> list[Synopsis]:
        """Publish each target's results and what they share, and return the targets' answers."""
        by_folder = dict(zip(self._entries, results, strict=True))

        def write_target(target: str) -> tuple[Synopsis, Columns, Columns, list[Notice]]:
            # A copy of the store lets the target's tables be freed once they are written.
            own = replace(by_folder[target], store=by_folder[target].store.copy(), tables={})
            notices = self._publish_target(target, own)
            return with_stable_genes(own), counts_table(own), discoveries_table(own), notices

        # The first target loads the libraries and the gene sets, which the other processes inherit.
        workers, data.workers = data.workers, SERIAL
        first, *others = self._entries
        with single_threaded_blas():
            written = [write_target(first)]
            written += map_in_processes(workers, "reports", write_target, others)
        data.workers = workers
        answers, counts, lists, notices = zip(*written, strict=True)
        data.notify(notice for some in notices for notice in some)

        targets = list(self._entries)
        earlier = earlier_targets(self._folder, targets)
        shared: dict[str, Columns | str] = {
            "identifiers.tsv": identifiers_table(data),
            "module_scores.tsv": module_scores_table(data),
            "discoveries.tsv": tsv.by_target([answer.name for answer in answers], lists),
            "index.html": index_page(data.config, data.title, targets, answers, counts, earlier),
        }
        if data.config["samples"]:
            shared["screen.tsv"] = screen_table(data)
        with tempfile.TemporaryDirectory() as scratch:
            for name, content in shared.items():
                tsv.write_result(Path(scratch, name), content)
            data.notify(self._publish(Path(scratch), list(shared)))
        return list(answers)

    def _publish_target(self, target: str, results: TargetResults) -> list[Notice]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, target)
            for name in self._tables:
                tsv.write_result(folder / name, content_of(results, name))
            write_figures(results, folder / "figures")
            write_text(folder / "methods.md", methods_markdown(results))
            write_text(folder / "report.html", target_page(results))
            settings = settings_text(self._config, self._entries[target], results.data.command)
            write_text(folder / "settings.yaml", settings)
            names = [f"{target}/{name}" for name in (*self._tables, *_REPORT)]
            return self._publish(Path(scratch), names)

    def _publish(self, scratch: Path, names: Sequence[str]) -> list[Notice]:
        results = {name: Result(scratch / name, BY_COMMAND) for name in names}
        return publish(self._folder, results, self._config, current={})
