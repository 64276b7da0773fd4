"""Find the work files that a run's settings do not use."""

from pathlib import Path

from hdci.common.errors import InputError
from hdci.config.keys import FORMS, Config, form_of, targets_by_folder
from hdci.config.sources import sources_of
from hdci.config.stages import Stages
from hdci.running.upgrade import EARLIER_FILES

_LAST_STAGES = ("target_report", "network_report", "summarize_calibration", "summarize_simulation")
_ALWAYS_USED = ("lock", "manifest", "kernels.compiled", "answers")


def unused_work(config: Config) -> list[Path]:
    """Return the files and folders in work/ that no goal would use with these settings."""
    stages, targets = Stages(config, sources_of(config, set())), targets_by_folder(config)
    work = Path(config["outdir"], "work")
    names = {name for last in _LAST_STAGES for name in (last, *stages[last].before)}
    folders = [Path(stages[name].folder) for name in sorted(names)]
    if not any(map(Path.exists, folders)):
        raise InputError(
            f"No work in {config['outdir']} belongs to these settings, so nothing was removed. "
            "Give the same --config or --configfile as for the run, or run the workflow first."
        )
    kept = {*folders, *(work / name for name in _ALWAYS_USED)}
    if not Path(config["outdir"], "work", "manifest", "index.html.key").exists():
        # Until a whole study has run, an earlier release's shards may yet be taken over.
        earlier = [path for pattern in EARLIER_FILES for path in work.glob(pattern)]
        kept |= {work / path.relative_to(work).parts[0] for path in earlier}
    unused = [path for path in work.iterdir() if path not in kept]
    unused += [path for path in work.glob("answers/*") if path.name not in targets]
    for folder in folders:
        for path in folder.glob("*/*"):
            entry = targets.get(path.parent.name)
            if path.name in FORMS and not (entry and form_of(entry) == path.name):
                unused.append(path if entry else path.parent)
    return sorted(set(unused))
