"""Run the step for a Snakemake job, and turn what goes wrong into one message."""

import importlib
import sys
import time
import traceback
import uuid
from pathlib import Path
from typing import Any

from hdci.config.groups import group_values
from hdci.errors import InputError, explain
from hdci.steps.job import Job
from hdci.steps.session import error_folder

_RULES = {
    "data": "download parse_expression parse_samples match_samples screen "
    "choose_target standardize",
    "fitting": "compile_kernels tune bootstrap merge_intervals count_null_calls",
    "discoveries": "decompose discover",
    "nodewise": "tune_nodewise nodewise amend_scores",
    "calls": "call_significant count_calls",
    "enrichment": "prepare_gene_sets enrich enrich_discoveries rank_terms compare_methods",
    "pages": "target_report index_page",
    "calibration": "calibrate try_decoys summarize_calibration",
    "simulation": "simulation_design simulate summarize_simulation draw_simulation",
}


def run(snakemake: Any) -> None:
    settings: dict[str, Any] = {}
    for stamp in map(Path, snakemake.input):
        if stamp.parent.parent == Path(snakemake.config["outdir"], "work", "settings"):
            settings |= group_values(snakemake.config, stamp.parent.name)
    job = Job(
        snakemake.input, snakemake.output, snakemake.params, snakemake.wildcards, settings,
        snakemake.threads, Path(snakemake.log[0]),
    )  # fmt: skip
    module = next(name for name, rules in _RULES.items() if snakemake.rule in rules.split())
    step = getattr(importlib.import_module(f"hdci.steps.{module}"), snakemake.rule)
    start_up, started = time.process_time(), time.perf_counter()
    try:
        job.log.write_text("")
        step(job)
        job.record(
            f"{snakemake.rule}: start-up {start_up:.2f} s, "
            f"work {time.perf_counter() - started:.2f} s, "
            f"peak memory {_peak_megabytes():.0f} MB"
        )
    except (InputError, MemoryError, OSError) as error:
        message = explain(error)
        try:
            # Snakemake's process prints these last, wherever the job ran.
            folder = error_folder(snakemake.config["outdir"])
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{uuid.uuid4().hex}.txt").write_text(message, encoding="utf-8")
            job.record(f"Error: {message}")
        except OSError:
            print(f"Error: {message}", file=sys.stderr)
        sys.exit(1)
    except Exception:
        job.record(traceback.format_exc())
        raise


def _peak_megabytes() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
