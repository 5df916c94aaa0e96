"""Chooses between the scanner in Python and its twin in C."""

from .scanner import Scanner

__all__ = ["SCANNER", "Scanner"]

#: Which scanner runs: "C" or "Python".
SCANNER = "Python"
