"""How a run's work is divided into jobs. No choice here changes a result."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

from hdci.config.keys import Config
from hdci.config.sources import Source
from hdci.methods import METHODS

# Jobs are planned before the table is read, so its size is measured in compressed MB of its file.
_FULL_SIZE = 60.0  # about GSE62564's size, which is assumed for a file not yet downloaded
_PER_BOOTSTRAP_SHARD = 15.0  # at 1,000 replicates
_PER_NETWORK_SHARD = 2.0
_TEXT_COMPRESSION = 3
_MAX_SHARDS = 32
_LDPE_PER_JM = 2  # shards


@dataclass(frozen=True)
class Plan:
    """The number of jobs for each kind of work.

    For a table that `is_small`, most steps take a second or two. A target's shuffles then share a
    job, and on a cluster its jobs share a submission.
    """

    is_small: bool
    bootstrap_shards: int
    ldpe_shards: int
    jm_shards: int
    network_shards: int
    shuffle_shards: int
    shuffles_per_job: int

    @classmethod
    def of(cls, config: Config, tables: Sequence[Source]) -> "Plan":
        """Return the plan for the expression tables of one cohort, or of several."""
        paths = [table.original for table in tables]
        megabytes = sum(_compressed_megabytes(str(x)) if x else _FULL_SIZE for x in paths)
        work = megabytes * config["replicates"] / 1000
        is_small = not config["shards"] and max(work, megabytes) <= _PER_BOOTSTRAP_SHARD
        # Stored replicates are found by their number of shards, so this rule must stay as it is.
        bootstrap_shards = config["shards"] or _shards(work / _PER_BOOTSTRAP_SHARD)
        ldpe_shards = _MAX_SHARDS
        if all(table.is_users for table in tables):
            ldpe_shards = _shards(sum(os.path.getsize(str(x)) for x in paths) // 10**6 + 1)
        needs_lasso = any(METHODS[name].needs_lasso for name in config["methods"])
        # The mixed model's shuffles are quick, and the report's job counts them.
        shuffles = config["null_shuffles"] if needs_lasso else 0
        shuffles_per_job = max(shuffles, 1) if is_small else 1
        return cls(
            is_small=is_small,
            bootstrap_shards=min(bootstrap_shards, config["replicates"]),
            ldpe_shards=config["nodewise_shards"] or ldpe_shards,
            jm_shards=config["nodewise_shards"] or _shards(ldpe_shards / _LDPE_PER_JM),
            network_shards=config["shards"] or _shards(megabytes / _PER_NETWORK_SHARD),
            shuffle_shards=shuffles // shuffles_per_job,
            shuffles_per_job=shuffles_per_job,
        )

    def nodewise_shards(self, kind: str) -> int:
        return self.ldpe_shards if kind == "ldpe" else self.jm_shards


def _compressed_megabytes(path: str) -> float:
    is_text = path.lower().endswith((".tsv", ".csv", ".txt", ".gct", ".tab"))
    return os.path.getsize(path) / 1e6 / (_TEXT_COMPRESSION if is_text else 1)


def _shards(wanted: float) -> int:
    return min(max(math.ceil(wanted), 1), _MAX_SHARDS)
