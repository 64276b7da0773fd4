"""Statistics on arrays. Nothing here knows of genes, files or Snakemake."""
