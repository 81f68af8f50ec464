"""Estimates in few bytes. MessagePack spends nine on every float, and a frame would hold only a handful."""

import struct
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from math import inf, log2
from operator import add
from typing import NamedTuple

from .planning import Moves, Totals

Reader = tuple[int, float, float]
"""In a sample: its priority, which is also its name; its reads; and the distance that it would save."""

COMPLETE = 0xFFFF
"""The threshold of a sample that leaves no reader out."""

_LARGEST = 3e38
_FLOW = struct.Struct("<6fH")
_READER = struct.Struct("<HBB")
_STEP = struct.Struct("<fH")
_MOST_STEPS = 7
_PRIORITIES_AN_OCTAVE, _PRIORITY_OCTAVES = 768, 58
_READS_AN_OCTAVE = 16


def total(figures: Iterable[float]) -> float:
    """Their sum, rounded at each step. The built-in one rounds otherwise from Python 3.12 on."""
    return reduce(add, figures, 0)


def pack(*figures: float) -> bytes:
    """Each in four bytes."""
    return struct.pack(f"<{len(figures)}f", *map(_within_range, figures))


def unpack(data: bytes) -> tuple[float, ...]:
    """What `pack` was given, to seven digits."""
    return struct.unpack(f"<{len(data) // 4}f", data)


def _within_range(figure: float) -> float:
    return figure if -_LARGEST < figure < _LARGEST else _LARGEST if figure > 0 else -_LARGEST


def priority_code(priority: float) -> int:
    """A sample's priority on a logarithmic scale of 16 bits."""
    code = _PRIORITIES_AN_OCTAVE * (log2(min(max(priority, 1e-30), 1e30)) + _PRIORITY_OCTAVES)
    return min(max(round(code), 0), COMPLETE - 1)


def priority_of(code: int) -> float:
    """The priority that a code stands for."""
    return inf if code == COMPLETE else 2 ** (code / _PRIORITIES_AN_OCTAVE - _PRIORITY_OCTAVES)


class Flow(NamedTuple):
    """What a `Load` says."""

    reads: float = 0.0
    """Those that pass the sender on their way to the plan."""
    captive: float = 0.0
    """Those of them that have no other member as near."""
    loss: float = 0.0
    """What they would pay more without their member."""
    far_gain: float = 0.0
    far_distance: float = 0.0
    """What the best copy at or behind the sender would save, and how far from the plan it is."""
    threshold: int = COMPLETE
    readers: Sequence[Reader] = ()
    """The sample: all with a priority below the threshold, in that order."""


def readers_in(size: int) -> int:
    """How many readers a flow of this many bytes has room for."""
    return (size - _FLOW.size) // _READER.size


def pack_flow(flow: Flow, distance: float) -> bytes:
    """A reader's reads are given against the largest, and its saving against the sender's `distance`."""
    most = max((reads for _, reads, _ in flow.readers), default=0.0)
    data = _FLOW.pack(*map(_within_range, (*flow[:5], most)), flow.threshold)
    for priority, reads, saved in flow.readers:
        scale = min(round(_READS_AN_OCTAVE * log2(most / reads)), 255)
        data += _READER.pack(priority, scale, min(round(255 * saved / distance), 255))
    return data


@lru_cache(maxsize=4096)
def unpack_flow(data: bytes, distance: float) -> Flow:
    """The reverse of `pack_flow`."""
    reads, captive, loss, far_gain, far_distance, most, threshold = _FLOW.unpack_from(data)
    readers = [
        (priority, max(most * 2 ** (-scale / _READS_AN_OCTAVE), 1e-300), saved * distance / 255)
        for priority, scale, saved in _READER.iter_unpack(data[_FLOW.size :])
    ]
    return Flow(reads, captive, loss, far_gain, far_distance, threshold, readers)


def single(figure: float) -> float:
    """The figure as four bytes hold it."""
    return unpack(pack(figure))[0]


def pack_steps(steps: Iterable[tuple[float, float]]) -> bytes:
    """Prices, each with the weight that is wanted at it.

    If they are too many, a weight joins the next higher price, and a negative one the next lower. So the
    weight that is wanted above a price is never understated.
    """
    weights: dict[float, float] = {}
    for price, weight in steps:
        weights[price] = weights.get(price, 0.0) + weight
    kept = sorted((step for step in weights.items() if step[1]), reverse=True)
    while len(kept) > _MOST_STEPS:
        joins = [(at, at - 1 if weight > 0 else at + 1) for at, (_, weight) in enumerate(kept)]
        at, to = min(
            (join for join in joins if 0 <= join[1] < len(kept)),
            key=lambda join: abs(kept[join[0]][1]) + kept[join[1]][1],
        )
        kept[to] = kept[to][0], kept[to][1] + kept[at][1]
        del kept[at]
    return b"".join(_STEP.pack(_within_range(price), _upper_half(weight)) for price, weight in kept)


def _upper_half(figure: float) -> int:
    """The first two of its four bytes, rounded up."""
    return int.from_bytes(pack(figure), "little") + 0xFFFF * (figure > 0) >> 16


def unpack_steps(data: bytes) -> list[tuple[float, float]]:
    """The reverse of `pack_steps`, the highest price first."""
    return [(price, unpack((top << 16).to_bytes(4, "little"))[0]) for price, top in _STEP.iter_unpack(data)]


def merge_moves(parts: list[Moves]) -> list[Moves]:
    """Several branches' moves as one report."""
    if len(parts) == 1:
        return parts
    steps = (step for part in parts for step in unpack_steps(part.wanted))
    return [Moves(total(part.shed for part in parts), pack_steps(steps))]


def merge_totals(parts: list[Totals]) -> list[Totals]:
    """Several nodes' totals as one report."""
    if len(parts) == 1:
        return parts
    return [
        Totals(
            total(part.reads for part in parts),
            total(part.server_reads for part in parts),
            total(part.access for part in parts),
            total(part.weight for part in parts),
            sum(part.members for part in parts),
            max(part.depth for part in parts),
            any(part.shaken for part in parts),
        )
    ]


class Offering(NamedTuple):
    """The terms of a round, which every `Worth` repeats."""

    price: float
    """0 while none is known: moves are then ranked by what they save for their weight."""
    room: float
    """The most weight that one move may add."""
    unit: float
    """The mean weight of the plan's links."""
    heat: float
    """The noise on each move's cost, as a share of a mean link's price. Below 0, the tree is only to grow."""
