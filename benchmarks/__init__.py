"""hdci beside its peers, and against itself at other sizes. See docs/evidence.md."""
