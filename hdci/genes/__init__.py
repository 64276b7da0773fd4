"""Gene identifiers, gene sets and enrichment, all offline."""
