"""The plain JSON by which a run and its workers find each other. Every version must be able to read it."""

from typing import Annotated, TypeVar

from msgspec import DecodeError, Meta, Struct, json

from ... import __version__
from ...broker.packets import PACKET_BYTES, SMALLEST_PACKET, WIRE

T = TypeVar("T")

VERSION = f"{__version__} (wire {WIRE})"
"""A run and its workers must agree on it."""

WAITING, RUNNING, DONE, FAILED = "waiting", "running", "done", "failed"
LOST = "lost"
"""The state in a run's will, which the broker publishes."""


class Status(Struct, kw_only=True):
    """What a run says of itself, every second and whenever its state changes."""

    format: int = 1
    run: str
    version: str
    state: str
    vacancies: int = 0
    """How many remote workers it wants."""
    protocol: str = ""
    clock: str = ""
    nodes: int = 0
    workers: int = 0
    restored: int = 0
    round: int = 0
    tick: int = 0
    error: str | None = None


class Hello(Struct):
    """A worker offers itself."""

    worker: str
    host: str
    version: str
    packet_bytes: Annotated[int, Meta(ge=SMALLEST_PACKET)] = PACKET_BYTES
    """The largest packet that it should be sent."""


def read(payload: bytes, kind: type[T]) -> T | None:
    """The notice, or None if it is anything else."""
    try:
        return json.decode(payload, type=kind)
    except (DecodeError, UnicodeDecodeError, RecursionError):
        return None
