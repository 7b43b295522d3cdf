"""The date that a Series is given when its file has clock times but no date."""

from datetime import date

UNDATED = date(1900, 1, 1)
