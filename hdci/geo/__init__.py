"""Finding and fetching files, from GEO or any address."""
