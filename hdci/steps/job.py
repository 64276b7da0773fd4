"""What a step is given."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Job:
    """`settings` holds the groups of settings whose stamps are among the rule's inputs."""

    input: Any
    output: Any
    params: Any
    wildcards: Any
    settings: dict[str, Any]
    threads: int
    log: Path

    def files(self, name: str) -> list[str]:
        """Return the inputs called `name`: none, one or several."""
        files = self.input.get(name) or []
        return [files] if isinstance(files, str) else list(files)

    def shard_of(self, count: int) -> range:
        """Return this job's share of `count` items."""
        shard, shards = int(self.wildcards.shard), int(self.wildcards.shards)
        return range(count * (shard - 1) // shards, count * shard // shards)

    def record(self, line: str) -> None:
        with self.log.open("a", encoding="utf-8") as handle:
            print(line, file=handle)

    def tell(self, notices: Iterable[str]) -> None:
        for notice in notices:
            print(f"hdci: {notice}", file=sys.stderr, flush=True)
            self.record(notice)
