"""Write the workflow's results into a folder, with no workflow: `hdci discover --report`."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hdci.analysis.shared import SharedData
from hdci.analysis.target import TargetResults
from hdci.common.arrays import Columns
from hdci.common.errors import InputError
from hdci.common.notices import Notice
from hdci.common.parallel import SERIAL, map_in_processes, single_threaded_blas
from hdci.config.keys import Config, targets_by_folder
from hdci.formats import tsv
from hdci.manifest import Entry, Manifest, content_digest
from hdci.outputs import SHARED_OUTPUTS, TARGET_OUTPUTS
from hdci.report.rendering import index_page
from hdci.report.synopsis import Synopsis
from hdci.report.wording import with_stable_genes

_JOINT_TABLE = "discoveries.tsv"


class ReportFolder:
    """The folder of one command's results. A `name` is a path within it."""

    def __init__(self, folder: Path, config: Config, out: Path | None) -> None:
        """`out` is the command's own file for the discoveries, which may lie in the folder."""
        if folder.is_file():
            raise InputError(f"{folder} is a file. Name a folder for the reports.")
        if (folder / "work" / "lock").exists():
            raise InputError(
                f"{folder} is a workflow's folder, which would no longer know what made its "
                "results. Name another folder."
            )
        self._manifest, self._config = Manifest(folder), config
        self._targets = list(targets_by_folder(config | {"outdir": str(folder)}))
        self._written, self._obsolete = ["index.html"], list[str]()
        if not out or out.resolve() != (folder / _JOINT_TABLE).resolve():
            self._written.append(_JOINT_TABLE)
        rows = [(output, "") for output in SHARED_OUTPUTS.values()]
        rows += [(output, x) for x in self._targets for output in TARGET_OUTPUTS.values()]
        for output, target in rows:
            names = self._written if output.exists(config) else self._obsolete
            names += output.paths(target, config["methods"])

    @property
    def files(self) -> list[Path]:
        """The files that this command writes or removes."""
        names = [name for name in (*self._written, *self._obsolete) if Path(name).suffix]
        return [self._manifest.folder / name for name in names]

    @property
    def first_page(self) -> Path:
        name = "index.html" if len(self._targets) > 1 else f"{self._targets[0]}/report.html"
        return self._manifest.folder / name

    def make_room(self) -> list[Notice]:
        return self._manifest.make_room(self._written, "name another folder for --report")

    def write(self, data: SharedData, results: Sequence[TargetResults]) -> list[Synopsis]:
        """Write what all targets share and each one's results, and return the targets' answers."""
        by_folder = dict(zip(self._targets, results, strict=True))

        def write_target(target: str) -> tuple[Synopsis, Columns, Columns]:
            # With a store of its own, its tables are freed once they are written.
            own = replace(by_folder[target], store=by_folder[target].store.copy())
            for name, output in TARGET_OUTPUTS.items():
                methods = data.config["methods"] if output.is_by_method else [None]
                for method in methods if own.has(name) else []:
                    path = output.path.format(target=target, method=method)
                    self._write(path, own.table(name, method))
            return with_stable_genes(own), own.table("counts"), own.table("discoveries")

        # The first target loads the libraries and the gene sets, which the other processes inherit.
        workers, data.workers = data.workers, SERIAL
        first, *others = self._targets
        with single_threaded_blas():
            data.gene_sets  # noqa: B018  (a fault in them stops the command before it writes)
            written = [write_target(first)]
            written += map_in_processes(workers, "reports", write_target, others)
        data.workers = workers
        for output in SHARED_OUTPUTS.values():
            if output.exists(data.config):
                self._write(output.path, output.make(data))
        answers, counts, lists = zip(*written, strict=True)
        self._write(_JOINT_TABLE, tsv.by_target([x.name for x in answers], lists))
        page = index_page(data.config, data.title, self._targets, answers, counts)
        self._write("index.html", page)
        for name in self._obsolete:  # an earlier command may have had other cohorts
            self._manifest.remove(name)
        return list(answers)

    def _write(self, name: str, content: Columns | tsv.Folder | str) -> None:
        path = self._manifest.folder / name
        if path.is_dir():  # `make_room` has shown it to be ours, and kept a copy of any change
            shutil.rmtree(path)
        with self._manifest.writing([name]):
            tsv.write_result(path, content)
        self._manifest.enter(name, Entry("report", content_digest(path)))
