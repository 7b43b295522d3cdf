"""Reads flight logs, instrument files and plain tables as time series."""

from analysis.readers.options import ReadOptions
from analysis.readers.reading import input_files, read_series

__all__ = ["ReadOptions", "input_files", "read_series"]
