"""What the agent of a program and the host of that program say to each other. Nodes are addresses."""

from msgspec import Struct

from .events import Returned
from .parameters import Settings
from .traffic import Request, Write


class ProgramSettings(Settings, frozen=True):
    """Nothing here comes from `[method]`: that is the program's own, even under the names of our keys."""


class Boot(Struct, array_like=True):
    """What a node knows as it is switched on."""

    links: dict[int, float]
    serves: list[int]
    capacity: float
    disk: str | None
    """As JSON."""


class Happenings(Struct, array_like=True):
    """What came to a node in one tick."""

    messages: list[tuple[int, str]]
    """Each sender, and the body as JSON."""
    reads: list[Request]
    writes: list[Write]


class Prompt(Struct, array_like=True):
    """What a program must answer before its node's tick can end: a start, a step, or both."""

    boot: Boot | None
    step: Happenings | None
    neighbours: list[int]
    """Those that it may send to."""


class Reply(Struct, array_like=True):
    """A program's answer to one line, known to be well formed."""

    sends: list[tuple[int | None, str, bool]]
    """Each receiver, or None for all in range; the body as JSON; and whether it serves a read or a write."""
    answers: list[Returned]
    hold: list[int]
    drop: list[int]
    wake: int | None
    disk: str | None
    """As JSON; None leaves the disk as it is."""
