"""Copy results from their keyed folders to their fixed paths."""

import os
import tempfile
from pathlib import Path

from start import job

from hdci.config.keys import form_of
from hdci.config.record import settings_source, settings_text
from hdci.pipeline.job import SHOWS_ANSWERS
from hdci.pipeline.stages import published_as
from hdci.publishing import Manifest, Result, publish, refuse_inputs

with job:
    folder, config, current = Path(job.params.folder), job.params.config, job.params.stages
    results = {}
    for path in job.inputs("results"):
        name, source = published_as(str(path))
        results[name] = Result(path, source)
    destination = Path(job.output.results[0].removesuffix(next(iter(results))))
    inputs = list(map(Path, job.params.own_inputs))
    refuse_inputs(map(Path, job.output), inputs, "Copy it elsewhere, or choose another `outdir`.")
    for stand_in in job.inputs("outdated"):
        os.utime(stand_in, (0, 0))  # Snakemake refuses an output that is older than its input

    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as settings:
        if entry := job.params.target:
            target = job.wildcards.target
            current |= {f"{stage}/{target}/{form_of(entry)}": x for stage, x in current.items()}
            # A target's first published results include settings.yaml, so that it is never stale.
            name, source = f"{target}/settings.yaml", settings_source(config, entry)
            current[source] = []
            if not (Manifest.of(folder).has(name, source) and (destination / name).exists()):
                print(
                    settings_text(config, entry, job.params.command),
                    end="",
                    file=settings,
                    flush=True,
                )
                results[name] = Result(Path(settings.name), source)
        job.notify(publish(folder, results, config, current, destination))

    for path in [] if SHOWS_ANSWERS in os.environ else job.inputs("announcement"):
        for line in path.read_text(encoding="utf-8").splitlines():
            print(line, flush=True)
