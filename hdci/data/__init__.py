"""Users' files and GEO: download, read, match samples, choose targets."""
