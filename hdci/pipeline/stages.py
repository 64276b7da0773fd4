"""Stage keys: each rule writes to a folder that is named by a digest of its settings and inputs.

Other settings or input lead to another folder, so Snakemake has only to ask whether a file exists.
"""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from hdci.common.files import RESOURCES, digest_of, digest_of_text
from hdci.config.keys import FORMS, Config, may_name_gene_sets
from hdci.config.resolve import GENE_LIST_KEYS, TRANSCRIPTION_FACTORS
from hdci.config.sources import Source, file_names

_WORK_FILE = re.compile(rf".*\bwork/(\w+-[0-9a-f]{{12}})/(?:([^/]+)/({'|'.join(FORMS)})/)?(.+)")


@dataclass(frozen=True)
class Stage:
    """A rule's folder in work/, and the settings and files that its key depends on.

    Attributes
    ----------
    settings
        The settings of this stage and of the stages before it. The rule's job sees no others.
    digests
        The digest that the key assumes for each of the user's files that the stage reads.
    made_from
        The folder names of this stage and of all the stages before it.
    """

    name: str
    key: str
    outdir: str
    settings: Config
    digests: dict[str, str | None]
    made_from: frozenset[str]

    @property
    def folder(self) -> str:
        return f"{self.outdir}/work/{self.name}-{self.key}"

    @property
    def target_folder(self) -> str:
        return f"{self.folder}/{{target}}/{{form}}"

    def log(self, subfolder: str = "", ending: str = "") -> str:
        parts = [self.outdir, "logs", subfolder, f"{self.name}-{self.key}{ending}.log"]
        return "/".join(filter(None, parts))


class Stages(dict[str, Stage]):
    """A run's stages, by name."""

    def __init__(self, config: Config, sources: Mapping[str, Source]) -> None:
        self.config, self.sources = config, sources

    def add(
        self,
        name: str,
        keys: Iterable[str] = (),
        after: Iterable[Stage] = (),
        snapshots: Iterable[str] = (),
        revision: int = 1,
        **values: object,
    ) -> Stage:
        """Add a stage that depends on these keys of the configuration, and on any other `values`.

        `snapshots` are the built-in files that the stage reads. Raise `revision` when its code
        gives other results. The stage and all later stages are then recomputed.
        """
        own = {key: self.config[key] for key in keys}
        described, digests = own | values, {}
        for key in own:
            for file in file_names(self.config, key):
                source = self.sources[file]
                described[key] = _replaced(described[key], file, source.identity)
                if source.original:
                    digests[str(source.original)] = source.digest
        names_terms = "regulators" in own and may_name_gene_sets(own)
        if names_terms or any(own.get(key) == TRANSCRIPTION_FACTORS for key in GENE_LIST_KEYS):
            snapshots = [*snapshots, "go.tsv.xz"]
        earlier = sorted(after, key=lambda stage: stage.name)
        parts = {
            "stage": [name, revision],
            "settings": described,
            "snapshots": [digest_of(RESOURCES / snapshot) for snapshot in snapshots],
            "after": [stage.key for stage in earlier],
        }
        key = digest_of_text(json.dumps(parts, sort_keys=True))[:12]
        settings: Config = {}
        made_from = frozenset([f"{name}-{key}"])
        for stage in earlier:
            settings |= stage.settings
            made_from |= stage.made_from
        settings |= own | values
        self[name] = Stage(name, key, self.config["outdir"], settings, digests, made_from)
        return self[name]

    def made_from(self) -> dict[str, list[str]]:
        """Return `Stage.made_from` under the name of each stage's folder."""
        return {f"{x.name}-{x.key}": sorted(x.made_from) for x in self.values()}


def _replaced(value: object, name: str, identity: object) -> object:
    """Return a setting with a file's identity in place of its name."""
    if isinstance(value, list):
        return [identity if item == name else item for item in value]
    return identity


def published_as(work_file: str) -> tuple[str, str]:
    """Return a result's fixed path within `outdir`, and the folder of work/ that is its source.

    So work/enrich-KEY/MYCN/drop/pathways.tsv gives MYCN/pathways.tsv and enrich-KEY/MYCN/drop.
    """
    match = _WORK_FILE.fullmatch(work_file)
    assert match, "every result is made under a key"
    stage, target, form, name = match.groups()
    return (f"{target}/{name}", f"{stage}/{target}/{form}") if target else (name, stage)
