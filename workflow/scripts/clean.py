"""Remove, or only list, the work that neither the settings nor any result needs."""

from pathlib import Path

from start import job

from hdci.pipeline.cleaning import remove_work, unused_work

with job:
    folder = Path(job.params.folder)
    unused = unused_work(folder, job.params.stages, job.params.forms)
    # A file with another hard link frees no space.
    size = sum(facts.st_size for facts in map(Path.stat, unused) if facts.st_nlink == 1)
    if job.params.only_lists:
        for path in unused:
            print(path)
    else:
        remove_work(unused, folder / "work")
    verb = "Would free" if job.params.only_lists else "Freed"
    print(f"{verb} {size / 1e6:,.1f} MB in {folder / 'work'}.", flush=True)
