"""All that hdci uses of Snakemake beyond its public interface.

A release of Snakemake may change any of it. Each function then returns its fallback, and the run
goes on with Snakemake's plain output.
"""

import contextlib
import functools
import importlib
import io
import logging
import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def _or_else(fallback: Any) -> Callable[[Function], Function]:
    def guard(function: Callable[..., Any]) -> Any:
        @functools.wraps(function)
        def guarded(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except (AttributeError, ImportError, TypeError):
                return fallback

        return guarded

    return guard


class Invocation(NamedTuple):
    """How the Snakefile is being run."""

    is_module: bool
    is_main_process: bool
    uses_conda: bool
    uses_storage: bool
    prefix: str
    config_files: list[Path]
    assignments: list[str]
    rules_with_resources: set[str]


def invocation(workflow: Any) -> Invocation:
    def read(name: str, fallback: Any) -> Any:
        return _or_else(fallback)(operator.attrgetter(name))(workflow) or fallback

    return Invocation(
        is_module=not _or_else(True)(lambda: workflow.modifier.is_main_snakefile())(),
        # In doubt it is, so that outdated results are still redone.
        is_main_process=_or_else(True)(lambda: workflow.is_main_process)(),
        uses_conda="conda" in str(read("deployment_settings.deployment_method", "")).lower(),
        uses_storage=bool(read("storage_settings.default_storage_provider", None)),
        prefix=read("modifier.path_modifier.prefix", ""),
        config_files=list(map(Path, read("config_settings.configfiles", []))),
        assignments=list(read("config_settings.config_args", [])),
        rules_with_resources={
            *read("resource_settings.overwrite_resources", []),
            *read("resource_settings.overwrite_threads", []),
        },
    )


@_or_else(None)
def pass_on_assignments(workflow: Any, assignments: list[str]) -> None:
    """Have Snakemake give these to a cluster's jobs as their --config."""
    workflow.config_settings.config_args = assignments


@_or_else(False)
def is_generated(workflow: Any, path: str) -> bool:
    """Whether a rule that is already defined makes this file."""
    return any(rule.is_producer(path) for rule in workflow.rules)


def _when_logged(
    is_awaited: Callable[[logging.LogRecord], bool], action: Callable[[], None]
) -> None:
    def notice(record: logging.LogRecord) -> bool:
        if is_awaited(record):
            logger.removeFilter(notice)
            action()
        return True

    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(notice)


def before_planning(action: Callable[[], None]) -> None:
    """Call `action` before Snakemake looks at any file.

    `onstart` comes too late for that, and a Snakefile that is being read cannot tell a run from
    --summary or --lint.
    """
    _when_logged(lambda record: str(record.msg).startswith("Building DAG of jobs"), action)


def after_planning(action: Callable[[], None]) -> None:
    """Call `action` before the first job. Unlike `onstart`, this works in a module too."""
    _when_logged(lambda record: hasattr(record, "stats"), action)


@_or_else(False)
def runs_jobs(workflow: Any) -> bool:
    return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)


@_or_else(None)
def limit_cores(workflow: Any, available: int) -> None:
    """Have a run on this machine use no more cores than it has. More would only cost memory."""
    if workflow.local_exec and (workflow.resource_settings.cores or 0) > available:
        workflow.register_resource("_cores", available)


@_or_else(([], []))
def planned_files(workflow: Any) -> tuple[list[str], list[str]]:
    """Return the outputs and the logs of the jobs that are to run."""
    jobs = list(workflow.dag.needrun_jobs())
    outputs = [str(path) for job in jobs for path in job.output]
    return outputs, [str(path) for job in jobs for path in job.log]


@_or_else(())
def goals(workflow: Any) -> list[str]:
    """Return the rules and files that the command line asks for."""
    return list(map(str, workflow.dag_settings.targets))


@_or_else(())
def forced(workflow: Any) -> list[str]:
    """Return the rules and files that --forcerun and --force name."""
    settings = workflow.dag_settings
    return [*map(str, settings.forcerun), *(goals(workflow) if settings.forcetargets else [])]


class Outcome(NamedTuple):
    """How a run has ended. `outputs` has all that it was asked for, by their names in the rules."""

    is_finished: bool
    only_touched: bool
    failed_logs: list[str]
    outputs: list[tuple[str, str]]


@_or_else(None)
def outcome(workflow: Any) -> Outcome | None:
    """Return how the run stands, or None if no job was meant to run."""
    if workflow.scheduler is None or workflow.dryrun:
        return None
    return Outcome(
        is_finished=next(iter(workflow.dag.needrun_jobs()), None) is None,
        only_touched=workflow.touch,
        failed_logs=[log for job in workflow.scheduler.failed for log in job.log],
        outputs=[
            (name, str(path))
            for job in workflow.dag.jobs
            for name, paths in job.output.items()
            for path in ([paths] if isinstance(paths, str) else paths)
        ],
    )


@_or_else(None)
def run_with_logger(arguments: list[str], logger: str) -> bool | None:
    """Run Snakemake with this module as its logger, and return whether it succeeded.

    Return None, and run nothing, if the arguments or a profile ask for Snakemake's own output.
    """
    from snakemake import cli
    from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

    try:
        with contextlib.redirect_stderr(io.StringIO()) as said:
            parser, args = cli.parse_args(arguments)
    except SystemExit:  # of the usage text, show only the mistake
        sys.stderr.write("".join(said.getvalue().splitlines(keepends=True)[-1:]))
        raise
    except Exception:  # Snakemake words this best itself
        return None
    flags = ("dryrun", "touch", "verbose", "printshellcmds", "debug_dag", "logger")
    if args.quiet is not None or any(getattr(args, flag) for flag in flags):
        return None
    plugin = importlib.import_module(logger)
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_hdci", plugin)
    args.logger = ["hdci"]
    try:
        return bool(cli.args_to_api(args, parser))
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")
