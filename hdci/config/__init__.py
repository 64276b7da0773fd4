"""The workflow's configuration. Snakemake imports this at start-up, so it stays light."""
