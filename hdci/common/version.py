"""The version of hdci."""

__version__ = "0.6.0"
