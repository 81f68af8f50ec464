"""Centralized references, optima and lower bounds."""

from .base import Solution, TooLarge
from .table import lower_bound, names, solve

__all__ = ["Solution", "TooLarge", "lower_bound", "names", "solve"]
