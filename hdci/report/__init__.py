"""The HTML report: one self-contained page for each target, and an index."""
