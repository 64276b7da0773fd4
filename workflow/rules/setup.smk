# The configuration, the values derived from it, and the handlers around a run.

import importlib.util
import os
import re
import shlex
import sys
from pathlib import Path
from urllib.parse import quote, unquote

# The Snakefile is at the top of a checkout, in hdci/bundle of an installed package, or at a URL.
RULES = Path(str(workflow.current_basedir))
for home in RULES.resolve().parents[1:4:2] if RULES.is_dir() else ():
    if (home / "hdci" / "pipeline").is_dir():
        sys.path.insert(0, str(home))
        break
if not importlib.util.find_spec("hdci"):
    sys.exit("Error: these rules need the hdci package. Install it from the same commit, with pip.")

from hdci.config.keys import FORMS, folder_name, form_of, listed, name_of, targets_by_folder
from hdci.config.sources import sources_of
from hdci.methods import METHODS
from hdci.pipeline.configuration import config_of, limit_cores, uses_storage
from hdci.pipeline.handlers import Handlers, exit_on_input_error
from hdci.pipeline.job import COMMAND
from hdci.pipeline.plan import Plan
from hdci.pipeline.stages import Stages

with exit_on_input_error():
    config, GENERATED = config_of(workflow, config)
    TARGETS = targets_by_folder(config)
    SOURCES = sources_of(config, GENERATED)
# A goal may also name a target's folder as an earlier release did.
ENTRIES = TARGETS | {folder_name(name_of(entry)): entry for entry in TARGETS.values()}
OUT = config["outdir"]
STAGES = Stages(config, SOURCES)
PLAN = Plan.of(config, [SOURCES[name] for name in listed(config, "expression")])
USES_STORAGE = uses_storage(workflow)
ENVIRONMENT = "../../envs/hdci.yaml"
FIRST = 10  # the priority of the discoveries, and of all that they wait for
SHARD = "{shard}-of-{shards}"

workflow.source_path("../scripts/start.py")  # scripts at a URL can then import it
if Path(sys.executable).exists():  # it is quoted already if these rules are read twice
    os.environ.update(HDCI_PYTHON=sys.executable)  # for the PBS, SGE and LSF profiles
    if " " in sys.executable:
        sys.executable = shlex.quote(sys.executable)  # Snakemake gives it to the shell as it is
os.environ.setdefault(COMMAND, quote(shlex.join(["snakemake", *sys.argv[1:]])))


envvars:
    COMMAND,


wildcard_constraints:
    target="|".join(map(re.escape, ENTRIES)),
    form="|".join(FORMS),
    shard=r"\d+",
    shards=r"\d+",


onstart:
    limit_cores(workflow)
    Handlers(Path(OUT), USES_STORAGE).on_start()


onsuccess:
    Handlers(Path(OUT), USES_STORAGE).on_success({x: synopses_of(x) for x in TARGETS})


onerror:
    Handlers(Path(OUT), USES_STORAGE).on_error(log)
