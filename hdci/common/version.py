"""The version of hdci."""

__version__ = "0.5.0"
