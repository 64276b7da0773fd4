# The configuration, what follows from it, and what happens around a run.

import importlib.util
import os
import re
import sys
from pathlib import Path

# The Snakefile is at the top of a checkout, in hdci/bundle of an installed package, or at a URL.
RULES = Path(str(workflow.current_basedir))
for home in RULES.resolve().parents[1:4:2] if RULES.is_dir() else ():
    if (home / "hdci" / "pipeline").is_dir():
        sys.path.insert(0, str(home))
        break
if not importlib.util.find_spec("hdci"):
    sys.exit("Error: these rules need the hdci package. Install it from the same commit, with pip.")

from hdci.config.keys import labelled, listed
from hdci.config.keys import FORMS, folder_name, form_of, name_of, screened_field, targets_by_folder
from hdci.config.sources import local_inputs, sources_of
from hdci.methods import METHODS
from hdci.outputs import OUTPUTS
from hdci.pipeline.configuration import config_of
from hdci.pipeline.stages import Plan
from hdci.pipeline.session import Session, one_message
from hdci.pipeline.stages import Stages

with one_message():
    config, GENERATED = config_of(workflow, config)
    TARGETS = targets_by_folder(config)
    SOURCES = sources_of(config, GENERATED)
    STAGES = Stages(config, SOURCES)
# A goal may also name a target's folder as an earlier release did.
ENTRIES = TARGETS | {folder_name(name_of(entry)): entry for entry in TARGETS.values()}
OUT = config["outdir"]
PLAN = Plan.of(config, [SOURCES[name] for name in listed(config, "expression")])
SESSION = Session(workflow, OUT, local_inputs(config))

# Relative to the rules, so that it is found at a URL too.
ENVIRONMENT = "../../envs/hdci.yaml"
os.environ.update(HDCI_PYTHON=sys.executable)  # for the PBS, SGE and LSF profiles
FIRST = 10  # the priority of the discoveries, and of all that they wait for


wildcard_constraints:
    target="|".join(map(re.escape, ENTRIES)),
    form="|".join(FORMS),
    key="|".join(stage.key for stage in STAGES.values()),
    cohort=r"expression\d*|validation\d*",
    origin="made_up_designs|own_designs",
    shard=r"\d+",
    shards=r"\d+",


onstart:
    with one_message():
        SESSION.begin(log)
