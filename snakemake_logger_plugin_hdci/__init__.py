"""`snakemake --logger hdci`: the jobs' notices and a progress bar, in place of Snakemake's log.

Snakemake's own log file still gets everything, and the workflow's handlers print the jobs' errors.
"""

import os
import re
import sys
import time
from collections import Counter
from logging import ERROR, WARNING, LogRecord
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from hdci.common.notices import Notice
from hdci.pipeline.job import SHOWS_NOTICES, error_in, notices_in
from hdci.report.terminal import fitted_to

# Log records arrive late, so the bars must stop before the goal's job, whose end prints the answer.
_LAST_JOBS = 2


class LogHandler(LogHandlerBase):
    """The logger. It stands aside where Snakemake's own output is wanted, as with --dry-run."""

    has_filter = has_formatter = writes_to_stream = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        # Every start of Snakemake imports this module, and few use it.
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID

        options = ("dryrun", "verbose", "printshellcmds", "debug_dag", "quiet")
        self.writes_to_stream = not any(getattr(self.common_settings, x, None) for x in options)
        self.console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self.bars = Progress(
            *("{task.description}", BarColumn(), MofNCompleteColumn()),
            console=self.console,
            transient=True,
            disable=not sys.stderr.isatty(),
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.tasks: dict[str, TaskID] = {}
        self.jobs_left: Counter[str] = Counter()
        self.running: dict[int, dict[str, Any]] = {}
        self.told: set[str] = set()
        self.errors: list[str] = []
        self.is_running = self.has_job_errors = False
        self.started = time.time()
        if self.writes_to_stream:
            os.environ[SHOWS_NOTICES] = "1"

    def emit(self, record: LogRecord) -> None:
        event, facts = getattr(record, "event", None), vars(record)
        if not self.writes_to_stream:
            return
        if event == LogEvent.WORKFLOW_STARTED:
            self.is_running = True
        elif event == LogEvent.RUN_INFO and "stats" in facts:
            self._plan(facts["stats"])
        elif event == LogEvent.JOB_INFO:
            self.running[facts["jobid"]] = facts
            self._show(facts["rule_name"])
        elif event == LogEvent.JOB_FINISHED and facts["job_id"] in self.running:
            self._finish(self.running.pop(facts["job_id"]))
        elif event in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR):
            self._fail(facts.get("job_error_info", [facts]))
        elif record.levelno >= ERROR:
            self.errors.append(record.getMessage())
        elif record.levelno >= WARNING or not (event or self.is_running):
            is_about_the_set_up = record.getMessage().startswith(("Using ", "Assuming "))
            if not is_about_the_set_up:
                self._say(record.getMessage())

    def _say(self, text: str) -> None:
        if text not in self.told:
            self.told.add(text)
            style = "yellow" if Notice.read(text).is_warning else None
            self.console.print(fitted_to(sys.stderr, text), style=style, soft_wrap=True)

    def _plan(self, jobs_by_rule: dict[str, int]) -> None:
        self.jobs_left.update(jobs_by_rule)
        self.tasks["total"] = self.bars.add_task("All jobs", total=jobs_by_rule["total"])
        if not self.bars.disable and jobs_by_rule["total"] > _LAST_JOBS:
            self.bars.start()

    def _show(self, rule: str) -> None:
        if rule not in self.tasks:
            label = rule.replace("_", " ").capitalize()
            self.tasks[rule] = self.bars.add_task(label, total=self.jobs_left[rule])

    def _relay_notices(self, job: dict[str, Any]) -> None:
        for log in job["log"]:
            for notice in notices_in(Path(log)):
                self._say(notice)

    def _finish(self, job: dict[str, Any]) -> None:
        self._relay_notices(job)
        rule = job["rule_name"]
        self.jobs_left.subtract([rule, "total"])
        self.bars.advance(self.tasks["total"])
        self.bars.update(self.tasks[rule], advance=1, visible=self.jobs_left[rule] > 0)
        task = self.bars.tasks[self.tasks[rule]]
        if self.bars.disable and task.finished and task.completed > 1 and "publish" not in rule:
            self._say(f"{task.description}: done after {time.time() - self.started:.0f} s.")
        if self.jobs_left["total"] <= _LAST_JOBS:
            self._stop_bars()

    def _fail(self, jobs: list[dict[str, Any]]) -> None:
        self.has_job_errors = True
        self._stop_bars()
        for job in jobs:
            self._relay_notices(job)
        if not any(error_in(Path(log)) for job in jobs for log in job["log"]):
            rules = ", ".join(dict.fromkeys(job["rule_name"] for job in jobs))
            self._say(f"A job of {rules} ended with no message. It may have run out of memory.")

    def _stop_bars(self) -> None:
        if self.bars.live.is_started:
            self.bars.stop()

    def close(self) -> None:
        self._stop_bars()
        # A job that failed has explained itself, and Snakemake's words would be a traceback.
        for text in [] if self.has_job_errors else self.errors:
            last_line = text.strip().rpartition("\n")[2]
            if last_line.startswith(("OSError", "PermissionError")):
                self._say(f"Error: {last_line}. Check the path and the free space, then run again.")
            elif not text.endswith("At least one job did not complete successfully."):
                self._say("Error: " + re.sub(r"^\w+(Error|Exception)\b.*:\n", "", text))
        if self.is_running and not (self.tasks or self.errors):
            self._say("Nothing to be done: the results are up to date.")
        super().close()
