"""Counts in words."""

from typing import SupportsInt


def counted(count: SupportsInt, noun: str) -> str:
    """Return "1 sample" or "1,200 samples"."""
    return f"1 {noun}" if int(count) == 1 else f"{int(count):,} {noun}s"
