"""What a `Trail` says of the plan between the server and a member, and the cycle that two such trails close.

A *key path* runs from the server or a fork to the next fork or leaf.
"""

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

_PATH = struct.Struct("<HBee")
_LARGEST = 65_000.0
LONGEST = 255
"""The most links of a key path. A longer one counts as several."""


class KeyPath(NamedTuple):
    """A key path, or its upper part. `weight` is in mean links, and `reads` are over the price."""

    name: int
    links: int
    weight: float
    reads: float
    """Those that come to the members between its ends."""


class Stretch(NamedTuple):
    """Part of a key path, between the members that are `top` and `bottom` links from its upper end."""

    name: int
    top: int
    bottom: int
    weight: float
    reads: float


def pack_trail(paths: Sequence[KeyPath], size: int) -> bytes:
    """As many of the last key paths as fit in this many bytes."""
    kept = paths[-max(size // _PATH.size, 1) :]
    return b"".join(_PATH.pack(*path[:2], *(min(figure, _LARGEST) for figure in path[2:])) for path in kept)


@lru_cache(maxsize=1024)
def unpack_trail(data: bytes) -> tuple[KeyPath, ...]:
    """The reverse of `pack_trail`."""
    return tuple(map(KeyPath._make, _PATH.iter_unpack(data)))


def stretches(mine: Sequence[KeyPath], theirs: Sequence[KeyPath]) -> Iterator[Stretch]:
    """The parts of one trail that are not on the other, from the bottom up."""
    shared = {path.name: path for path in theirs}
    for path in reversed(mine):
        above = shared.get(path.name, KeyPath(path.name, 0, 0.0, 0.0))
        if path.links > above.links + 1:
            yield Stretch(
                path.name, above.links, path.links, path.weight - above.weight, path.reads - above.reads
            )
        if above.links:
            return
