"""Utilities for every layer: array types, errors, paths, threads and random streams."""
