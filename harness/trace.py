"""The trace of a run: all that the checker saw, one JSON record a line."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import msgspec
from msgspec import Struct

from ..protocol.events import AnyEvent
from ..protocol.radio import Profile
from ..runtime.changes import Change
from ..runtime.radio.tally import Tally
from ..topologies.errors import InputError, one_line

FORMAT = 2
"""Format 2 adds traffic and the radio. A run with neither is written as format 1."""


class _Record(Struct, tag=True, tag_field="record"):
    pass


class TrafficTerms(Struct):
    """What the reads of a run are judged by."""

    start: int | None
    """None for the tick after the first calm."""
    ticks: int
    warm_up: int
    timeout: int
    staleness: int | None
    origin: float | None
    """How far away the data centre is, if the originals are there."""


class Header(_Record, omit_defaults=True):
    """The first record."""

    format: int
    protocol: str
    seed: int
    settings: dict[str, Any]
    unusable: list[tuple[int, int]]
    absent: list[int]
    traffic: TrafficTerms | None = None
    leaderless: bool = False
    mending: bool = False


class Happened(_Record):
    """What agents did in one tick: node, item and event."""

    tick: int
    events: list[tuple[int, int, AnyEvent]]


class Changed(_Record):
    """A fault."""

    tick: int
    change: Change


class Issued(_Record):
    """What the harness handed to the nodes."""

    tick: int
    reads: list[tuple[int, int]]
    """Node and item. A read's id is the number of reads before it."""
    writes: list[int]
    """The items that took their next version."""


class Calm(_Record):
    """The fleet has settled, and has had time to notice every fault so far."""

    tick: int


class Stuck(_Record):
    """The fleet did not settle, and the run was given up."""

    tick: int
    reason: str


class Metered(_Record):
    """What the radios of `[radio]` did. Time is in slotframes, and charge in nanocoulombs."""

    tick: int
    profile: Profile
    slotframe: int
    """Its slots."""
    slotframes: int
    upkeep_from: int
    tally: Tally
    listened: list[int]
    """For each node, the slots in which it was to listen."""
    emptied: list[tuple[int, int]]
    """The nodes whose batteries emptied, in order, each with the time."""


class End(_Record):
    """The last record."""

    tick: int
    digest: str
    load: list[int]
    """Transmissions, by node."""
    accounts: Mapping[int, Mapping[str, str | float | None]]
    """Each agent's own. JSON has no infinity, so an estimate that is not finite reads back as None."""


Record = Header | Happened | Changed | Issued | Calm | Stuck | Metered | End
Observer = Callable[[Record], None]


class TraceWriter:
    """An observer that saves records as they come, so that a run that is killed leaves those before."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb")

    def __call__(self, record: Record) -> None:
        self._file.write(msgspec.json.encode(record) + b"\n")
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


class _Versioned(Struct):
    format: int


def read_trace(path: Path) -> Iterator[Record]:
    """The records of a saved trace. A last line that was cut short is left out."""
    decoder = msgspec.json.Decoder(Record)
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot read the trace: {error.strerror}") from error
    with file:
        for number, line in enumerate(file, 1):
            try:
                if number == 1 and (found := msgspec.json.decode(line, type=_Versioned).format) > FORMAT:
                    raise InputError(f"{path} has format {found}, newer than {FORMAT}: upgrade cachefleet")
                record: Record = decoder.decode(line)
            except (ValueError, RecursionError) as error:
                if isinstance(error, InputError):
                    raise
                if not line.endswith(b"\n"):
                    return
                raise InputError(f"{path}, line {number}: the trace is damaged: {one_line(error)}") from error
            yield record
