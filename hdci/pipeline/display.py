"""A Snakemake logger plugin for people: the notices, and progress by stage.

Snakemake's own log file still gets everything. `Session` prints the answer or the jobs' errors.
"""

import contextlib
import re
import sys
import threading
import time
from collections import Counter
from logging import ERROR, WARNING, LogRecord
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from hdci.common.notices import Notice
from hdci.pipeline import session
from hdci.pipeline.job import error_in, is_relayed, notices_in, relay
from hdci.report.synopsis import Synopsis
from hdci.report.terminal import fitted_to, show_synopsis

STAGES = {
    "Downloading": "download download_companions",
    "Reading the data": "parse_expression screen build_design prepare_validation "
    "prepare_gene_sets form_modules check_run",
    "Discoveries": "discover",
    "Compiling": "compile_kernels",
    "Bootstrap": "tune bootstrap",
    "Nodewise regressions": "tune_nodewise nodewise",
    "Null control": "count_null_calls",
    "Intervals and calls": "merge_intervals call_significant",
    "Enrichment": "enrich method_on_request",
    "Reports": "list_identifiers list_screen list_module_scores target_report index_page",
    "Network": "prepare_network network_shard network_decoys merge_network network_report",
    "Calibration": "calibrate try_decoys summarize_calibration",
    "Simulation": "simulation_design simulate summarize_simulation",
}
STAGE_OF = {rule: stage for stage, rules in STAGES.items() for rule in rules.split()}
_SECONDS_BETWEEN_LOOKS = 1.0


class LogHandler(LogHandlerBase):
    """The logger. It holds messages back until a run starts, and prints them as is if none does."""

    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        self.console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self.bars = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            MofNCompleteColumn(),
            console=self.console,
            transient=True,
            disable=not sys.stderr.isatty(),
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.tasks: dict[str, TaskID] = {}
        self.held_back: list[LogRecord] | None = []
        self.running: dict[int, tuple[str, list[Path]]] = {}
        self.answers: dict[int, list[str]] = {}
        self.is_interrupted = False
        self.told: set[str] = set()
        self.errors: list[str] = []
        self.job_errors: list[tuple[str, list[Path]]] = []
        self.started, self.ended = time.time(), threading.Event()
        relay("notices")

    def say(self, text: str) -> None:
        style = "yellow" if Notice.read(text).is_warning else None
        self.console.print(fitted_to(sys.stderr, text), style=style, soft_wrap=True)

    def emit(self, record: LogRecord) -> None:
        event, facts = getattr(record, "event", None), vars(record)
        if event == LogEvent.WORKFLOW_STARTED:
            self.held_back = None
        elif self.held_back is not None:
            self.held_back.append(record)
        elif event == LogEvent.RUN_INFO and "stats" in facts:
            self._plan(facts["stats"])
        elif event == LogEvent.JOB_INFO:
            self.running[facts["jobid"]] = facts["rule_name"], list(map(Path, facts["log"]))
            self.answers[facts["jobid"]] = [x for x in facts["output"] if x.endswith("answer.json")]
        elif event == LogEvent.JOB_FINISHED:
            self._finish(facts["job_id"])
        elif event in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR):
            self._note_failure(facts)
        elif record.levelno >= ERROR:
            self.errors.append(record.getMessage())
        elif record.levelno >= WARNING:
            self.say(record.getMessage())
        elif record.getMessage().startswith("Terminating processes on user request"):
            self.is_interrupted = True
        elif record.getMessage().startswith("Nothing to be done"):
            self.say("Nothing to be done: the results are up to date.")

    def _plan(self, jobs_by_rule: dict[str, int]) -> None:
        totals: Counter[str | None] = Counter()
        for rule, count in jobs_by_rule.items():
            totals[STAGE_OF.get(rule)] += count
        for stage in STAGES:
            if totals[stage]:
                self.tasks[stage] = self.bars.add_task(stage, total=totals[stage])
        if not self.bars.disable:
            self.bars.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def _relay(self, log: Path) -> None:
        for notice in notices_in(log):
            if notice not in self.told:
                self.told.add(notice)
                self.say(notice)

    def _watch(self) -> None:
        """Show a long job's notices while it runs. A log that is older than the run is stale."""
        while not self.ended.wait(_SECONDS_BETWEEN_LOOKS):
            for log in [log for _, paths in list(self.running.values()) for log in paths]:
                with self.lock, contextlib.suppress(OSError):  # type: ignore[union-attr]
                    if log.stat().st_mtime > self.started:
                        self._relay(log)

    def _finish(self, job: int) -> None:
        rule, paths = self.running.pop(job, ("", []))
        for log in paths:
            self._relay(log)
        self._announce([Path(path).absolute() for path in self.answers.pop(job, [])])
        stage = STAGE_OF.get(rule)
        if stage in self.tasks:
            self.bars.advance(self.tasks[stage])
            if self.bars.disable and self.bars.tasks[self.tasks[stage]].finished:
                self.say(f"{stage}: done after {time.time() - self.started:.0f} s.")

    def _announce(self, answers: list[Path]) -> None:
        """Write new answers to a log at once. A terminal gets them last, to stay in view."""
        for path in answers if is_relayed("results") and not sys.stdout.isatty() else ():
            show_synopsis(Synopsis.read(path))
            session.PRINTED.add(path)

    def _note_failure(self, facts: dict[str, Any]) -> None:
        jobs = facts.get("job_error_info", [facts])
        paths = [Path(log) for job in jobs for log in job["log"]]
        for log in paths:
            self._relay(log)
        rules = ", ".join(dict.fromkeys(job["rule_name"] for job in jobs))
        remark = facts.get("rule_msg") or "It may have been killed, or have run out of memory."
        self.job_errors.append((f"A job of {rules} ended with no message. {remark}", paths))

    def close(self) -> None:
        if self.ended.is_set():
            return
        self.ended.set()
        if not self.bars.disable:
            self.bars.stop()
        for record in self.held_back or []:
            if record.levelno >= WARNING or not hasattr(record, "event"):
                print(record.getMessage(), file=sys.stderr)
        if not self.is_interrupted:
            self._show_errors()
        super().close()

    def _show_errors(self) -> None:
        # A job that explained itself needs no more words, and Snakemake's would be a traceback.
        unexplained = [text for text, paths in self.job_errors if not any(map(error_in, paths))]
        for text in dict.fromkeys(unexplained if self.job_errors else self.errors):
            if not text.endswith("At least one job did not complete successfully."):
                self.say("Error: " + re.sub(r"^\w+(Error|Exception)\b.*:\n", "", text))
