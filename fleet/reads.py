"""The reads of a run's traffic, one by one."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ..harness.traffic.history import Reads
from ..problems import Problem
from ..protocol.traffic import DATA_CENTRE
from . import notebook

_AT_A_TIME = 10_000
_OF_AN_ANSWER = {
    "latency": "Int64",
    "version": "Int64",
    "staleness": "Int64",
    "hit": "boolean",
    "distance": "Float64",
}


class Read(NamedTuple):
    """One read. If it failed, `latency` and the fields after it are None."""

    tick: int
    node: str
    item: str
    outcome: Literal["fresh", "stale", "failed"]
    measured: bool
    """Whether it came after the warm-up, and so counts in `service`."""
    cut_off: bool
    """Whether it failed, and at some time while it waited its reader had no way to the server."""
    latency: int | None
    version: int | None
    staleness: int | None
    """How many ticks before the read its answer had been replaced."""
    source: str | None
    """The node whose copy or original was read; None also for the data centre."""
    hit: bool | None
    distance: float | None


class ReadLog(Sequence[Read]):
    """A run's reads, in the order issued. Each `Read` is made when it is asked for."""

    def __init__(self, problem: Problem, reads: Reads) -> None:
        self._problem, self._reads = problem, reads
        self._nodes = np.array(problem.topology.nodes, dtype=object)
        self._items = np.array(problem.demand.items, dtype=object)

    def __len__(self) -> int:
        return len(self._reads.tick)

    @overload
    def __getitem__(self, index: int) -> Read: ...
    @overload
    def __getitem__(self, index: slice) -> "ReadLog": ...
    def __getitem__(self, index: int | slice) -> "Read | ReadLog":
        if isinstance(index, slice):
            return ReadLog(self._problem, sliced(self._reads, index))
        at = range(len(self))[index]
        return next(self._rows(slice(at, at + 1)))

    def __iter__(self) -> Iterator[Read]:
        for first in range(0, len(self), _AT_A_TIME):
            yield from self._rows(slice(first, first + _AT_A_TIME))

    def _rows(self, part: slice) -> Iterator[Read]:
        columns = self._columns(part)
        for name in _OF_AN_ANSWER:
            columns[name] = np.where(self._reads.answered[part], columns[name].astype(object), np.array(None))
        return map(Read._make, zip(*(column.tolist() for column in columns.values()), strict=True))

    def _columns(self, part: slice) -> dict[str, NDArray[Any]]:
        reads = sliced(self._reads, part)
        outcomes = np.array(["failed", "fresh", "stale"], dtype=object)
        from_a_node = reads.answered & (reads.source != DATA_CENTRE)
        named = {
            "node": self._nodes[reads.node],
            "item": self._items[reads.item],
            "outcome": outcomes[reads.answered * (1 + (reads.staleness > 0))],
            "source": np.where(from_a_node, self._nodes[reads.source], np.array(None)),
        }
        return {name: named[name] if name in named else getattr(reads, name) for name in Read._fields}

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each read."""
        frame = notebook.data_frame(self._columns(slice(None))).astype(_OF_AN_ANSWER)
        frame.loc[~self._reads.answered, list(_OF_AN_ANSWER)] = None
        return frame

    def __repr__(self) -> str:
        answered = self._reads.answered
        stale = int((self._reads.staleness[answered] > 0).sum())
        return f"ReadLog(reads={len(self)}, stale={stale}, failed={len(self) - int(answered.sum())})"

    def _repr_html_(self) -> str:
        return notebook.html_table(repr(self), Read._fields, self[: notebook.MOST_ROWS], len(self))


def sliced(reads: Reads, part: slice) -> Reads:
    return Reads(**{field.name: getattr(reads, field.name)[part] for field in fields(reads)})
