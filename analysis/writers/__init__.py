"""Writes time series as tidy CSV and as ICARTT."""

from analysis.writers.cells import safe_cell
from analysis.writers.icartt import write_icartt
from analysis.writers.tidy import write_flights_csv, write_tidy_csv

__all__ = ["safe_cell", "write_flights_csv", "write_icartt", "write_tidy_csv"]
