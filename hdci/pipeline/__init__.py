"""Support for the Snakemake workflow: keys, jobs, work files and messages."""
