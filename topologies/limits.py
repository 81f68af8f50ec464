"""How large an input may be. Each limit is checked before memory is taken for what it counts."""

import os

from .errors import InputError

FILE_BYTES = 256 * 2**20
UNPACKED_BYTES = 256 * 2**20
NODES = 1_000_000
LINKS = 20_000_000
NESTING = 64
COLUMNS = 16_384
LINES = 20_000_000
CELLS = 60_000_000
"""Cells of a table, or values of a GML, JSON or XML document."""
ID_LENGTH = 256
AMOUNT = 1e30
"""A weight, coordinate or rate: sums of products of these stay far from overflow."""
DEMAND_CELLS = 50_000_000
"""Items times nodes."""
REQUESTS = 5_000_000
"""Rows of a request log."""

LIFT_ADVICE = "set CACHEFLEET_RUN_LIMITS=off if you have the memory"


def lifted() -> bool:
    """Whether the user has lifted the limits on a run. Those above always hold."""
    return os.environ.get("CACHEFLEET_RUN_LIMITS", "").lower() == "off"


def at_most(count: float, limit: int, what: str) -> None:
    """Refuse a count past its limit."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is past the limit of {limit:,}")
