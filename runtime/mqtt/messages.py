"""What the dispatcher and a worker say over their channel. docs/wire.md tells the whole conversation."""

from collections.abc import Callable
from typing import Any

from msgspec import DecodeError, Raw, Struct, msgpack

from ..control import Leeway, Order, Plan, Report, RunError, Summary

Batches = dict[int, Raw]
"""For each region, the encoded list of transmissions that it must receive. The dispatcher never opens one."""

DISMISSED, KILLED = "dismissed", "killed"
"""The reasons, beside the state in which the run ended, for which the dispatcher closes a channel."""


class _Message(Struct, array_like=True, frozen=True, tag=str.lower):
    pass


class Assign(_Message, frozen=True):
    """Host this region."""

    plan: Plan
    tick_seconds: float | None
    """None under the lockstep clock."""
    node_connections: bool


class Step(Struct, array_like=True, frozen=True):
    """All that a region was given in one tick."""

    order: Order
    arrivals: list[Raw]


class Replay(_Message, frozen=True):
    """Repeat these encoded steps of a lost worker, and send none of their output."""

    steps: list[Raw]


class Feed(_Message, frozen=True, omit_defaults=True):
    """More input. In lockstep, run the tick `until`; by the wall clock, run on as far as that."""

    until: int
    changes: list[bytes]
    arrivals: list[Raw]
    leeway: Leeway | None = None
    """How far the worker may run ahead after that tick."""


class Finish(_Message, frozen=True):
    pass


class Ready(_Message, frozen=True):
    """Answers `Assign` and `Replay`."""

    checksum: int
    """Of all the region's output so far."""


class Frame(_Message, frozen=True):
    """One node's transmissions in the tick that the next `Stepped` closes."""

    batches: Batches


class Stepped(_Message, frozen=True, omit_defaults=True, gc=False):
    """A tick's output, and how much of the input it used."""

    report: Report
    batches: Batches
    arrivals: int
    changed: bool
    checksum: int
    onward: bool = False
    """Whether the worker has gone on to the report's `due`, unasked."""


class Stretch(_Message, frozen=True):
    """Several ticks in one message."""

    steps: list[Stepped]


class Finished(_Message, frozen=True):
    summary: Summary


class Failed(_Message, frozen=True):
    error: str
    of_broker: bool


Downward = Assign | Replay | Feed | Finish
Upward = Ready | Frame | Stepped | Stretch | Finished | Failed

encode = msgpack.Encoder().encode


def _reader(kind: Any) -> Callable[[bytes], Any]:
    decode = msgpack.Decoder(kind).decode

    def read(message: bytes) -> Any:
        try:
            return decode(message)
        except (DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise RunError(
                f"a malformed message came with a valid checksum on the run's topics: {error}"
            ) from None

    return read


read_downward: Callable[[bytes], Downward] = _reader(Downward)
read_upward: Callable[[bytes], Upward] = _reader(Upward)
