"""What this process is doing or waiting for, for whoever keeps the user company meanwhile."""

from collections.abc import Callable, Generator
from contextlib import contextmanager

_under_way: dict[object, str | Callable[[], str]] = {}


@contextmanager
def doing(what: str | Callable[[], str]) -> Generator[None]:
    """Name the work in the block. A function is called only when someone asks, and from another thread."""
    key = object()
    _under_way[key] = what
    try:
        yield
    finally:
        del _under_way[key]


def described() -> str:
    """All that is under way, the oldest first."""
    parts = (what if isinstance(what, str) else what() for what in _under_way.copy().values())
    return "; ".join(part for part in parts if part)
