"""The ``[traffic]`` table: the reads and writes that go on during a run."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from .. import topologies
from ..problems.base import Demand
from ..topologies import InputError, Topology, limits
from ..topologies.errors import counted
from ..topologies.topology import Ints
from .mistakes import nearest
from .values import Amount, ColumnRoles, FileKeys, Positive, whole

MOST_TICKS = 10**7
MOST_WRITES = 5_000_000

_tick = whole(0, MOST_TICKS)


def _start(value: Any) -> int | str:
    if isinstance(value, str) and value != "settled":
        raise ValueError('write a tick, without quotes, or "settled"')
    return value if value == "settled" else _tick(value)


Tick = Annotated[int, BeforeValidator(_tick)]
Ticks = Annotated[int, BeforeValidator(whole(1, MOST_TICKS))]


class TrafficKeys(FileKeys):
    """Reads and writes while the run goes on. A `file` is a log of requests: time, node and item."""

    ticks: Ticks | None = None
    """For how long. By default 5,000, or with `file`, to the end of the log."""
    start: Annotated[int | Literal["settled"], BeforeValidator(_start)] = 0
    """A tick, or "settled". Peers and programs never settle, so for them that is tick 0."""
    rate: Amount | None = None
    """Reads a tick over the whole fleet, Poisson, each drawn in proportion to the demand. By default 0.5."""
    write_every: Ticks | None = None
    """Ticks between writes of each item. By default it is written once, as the run begins."""
    warm_up: Tick = 0
    """The first ticks, whose reads the figures leave out."""
    timeout: Ticks = 200
    """A read with no answer after this many ticks has failed."""
    staleness: Tick | None = None
    """A promise: an answer that was replaced more ticks than this before its read is a `stale read`."""
    columns: ColumnRoles | None = None
    """The log's column for each of `time`, `node` and `item`."""
    date_order: str | None = None
    """The order of day, month and year in the log's dates, where they leave it open."""
    time_unit: str | None = None
    """The unit of the log's times, where they are numbers that count from 1970."""
    time_per_tick: Positive = 1.0
    """How much of the log's time a tick stands for: seconds for dates, and otherwise the log's own unit."""

    @model_validator(mode="after")
    def _is_one_stream_within_limits(self) -> Self:
        if self.file is not None and self.rate is not None:
            raise ValueError("give either a rate or a file of requests, not both")
        if self.file is None:
            if (reads := self.reads_per_tick * self.length(None)) > limits.REQUESTS:
                raise ValueError(
                    f"ticks × rate is {reads:,.0f} reads, past the limit of {limits.REQUESTS:,}; lower either"
                )
            if self.warm_up >= self.length(None):
                raise ValueError(f"a warm_up of {self.warm_up:,} leaves none of the ticks to measure")
        return self

    @property
    def reads_per_tick(self) -> float:
        """`rate`, or its default."""
        return 0.5 if self.rate is None else self.rate

    def length(self, requests: Ints | None) -> int:
        """`ticks`, or its default."""
        return self.ticks or (5000 if requests is None else int(requests[:, 0].max(initial=0)) + 1)

    def requests(
        self, folder: Path, network: Topology, kept: Topology, demand: Demand
    ) -> tuple[Ints | None, list[str]]:
        """The log, if there is one, as `Demand.requests`; and what was assumed."""
        rows, notes = (
            (None, []) if self.file is None else self._read(folder / self.file, network, kept, demand)
        )
        writes = len(demand.items) * (self.length(rows) // self.write_every if self.write_every else 1)
        if writes > MOST_WRITES:
            raise InputError(
                f"items × ticks ÷ write_every is {writes:,} writes, past the limit of {MOST_WRITES:,}"
            )
        return rows, notes

    def _read(self, path: Path, network: Topology, kept: Topology, demand: Demand) -> tuple[Ints, list[str]]:
        options = self.model_dump(
            include={"encoding", "decimal", "sheet", "columns", "date_order", "time_unit"}
        )
        log = topologies.read_requests(path, **options)
        if log.items is None and len(demand.items) > 1:
            raise InputError(
                f"{path}: the demand has {len(demand.items):,} items, so the log needs an item column"
            )
        nodes = dict.fromkeys(network.nodes, -1) | {name: at for at, name in enumerate(kept.nodes)}
        items = {name: at for at, name in enumerate(demand.items)}
        columns: list[list[int]] = []
        for what, names, known in (("node", log.nodes, nodes), ("item", log.items or (), items)):
            if unknown := [pair for pair in zip(log.lines, names, strict=False) if pair[1] not in known]:
                line, name = min(unknown)
                raise InputError(f"{path}, line {line}: there is no {what} {name!r}; {nearest(name, known)}")
            columns.append([known[name] for name in names] or [0] * len(log))
        # Without the margin, 0.3 ÷ 0.1 would fall in tick 2.
        ticks = np.floor(log.times / self.time_per_tick + 1e-9)
        if self.ticks is None and ticks[-1] >= MOST_TICKS:
            raise InputError(
                f"{path}, line {log.lines[-1]}: this is tick {ticks[-1]:,.0f}, past the limit of "
                f"{MOST_TICKS:,}; set traffic.time_per_tick or traffic.ticks"
            )
        late, outside = ticks >= (self.ticks or MOST_TICKS), np.array(columns[0]) < 0
        notes = list(log.notes)
        for left, why in (
            (late, "that come after traffic.ticks"),
            (outside, "from outside the largest part"),
        ):
            if left.any():
                notes.append(f"left out {counted(int(left.sum()), 'request')} {why}")
        return np.column_stack([ticks, *columns])[~late & ~outside].astype(np.int64), notes
