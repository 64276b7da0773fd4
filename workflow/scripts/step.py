"""Every rule runs this: it hands the job to the function in hdci.steps named after the rule."""

import importlib
import sys
from pathlib import Path

# A conda environment has hdci's dependencies but not hdci, which is beside or above the workflow.
home = next(folder for folder in Path(__file__).parents if (folder / "hdci" / "steps").is_dir())
sys.path.append(str(home))
importlib.import_module("hdci.steps.runner").run(globals()["snakemake"])
