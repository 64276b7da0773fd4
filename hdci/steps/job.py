"""The types of a step's parameters."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from hdci.common.arrays import share
from hdci.common.notices import Notice
from hdci.steps import logs

Output = Annotated[Path, "output"]
Outputs = Annotated[list[Path], "output"]
# The inputs whose names end in the parameter's: `draws` gets paired_draws under "paired".
Keyed = dict[str, list[Path]]


@dataclass(frozen=True)
class Job:
    """A step's threads, its log, and the only groups of settings that its rule names."""

    settings: dict[str, Any]
    threads: int = 1
    log: Path | None = None

    def record(self, line: str) -> None:
        if self.log:
            with self.log.open("a", encoding="utf-8") as handle:
                print(line, file=handle)

    def tell(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.record(logs.NOTICE + notice.replace("\n", " "))
            if self.log and not logs.is_relayed("notices"):
                print(f"hdci: {notice}", file=sys.stderr, flush=True)

    def report(self, progress: str) -> None:
        self.tell([Notice(progress)])


@dataclass(frozen=True)
class Shard:
    """Part `shard` of `shards`, counted from 1."""

    shard: int
    shards: int

    def of(self, count: int) -> range:
        return share(range(count), self.shard - 1, self.shards)
