"""All that only the workflow needs: its steps, their keys and files, and the link to Snakemake."""
