"""The ``[demand]`` table: a file, keys that stand in for its missing columns, and the draws.

Each quantity is drawn from a stream of its own, item by item. So changing one key leaves the others' values
alone, a further item leaves the earlier ones alone, and a larger share of readers includes the smaller.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, field_validator

from .. import topologies
from ..problems.base import Demand
from ..topologies import InputError, Topology, limits
from ..topologies.topology import Floats, id_order
from .values import Amount, ColumnRoles, Draw, FileKeys, PerNode, Selection, fraction, whole

LONE_ITEM = "item"
MOST_ITEMS = 1_000_000

_COUNTED = ("capacity", "size")
"""Drawn as whole numbers when both ends of the range are whole, so that items can fill a node exactly."""


class DemandKeys(FileKeys):
    """Who reads and writes what."""

    columns: ColumnRoles | None = None
    """Which column of the file plays which role, by name or by number from 1."""
    items: Annotated[int, BeforeValidator(whole(1, MOST_ITEMS))] | None = None
    """How many items to draw demand for. By default, those that are named, or else one."""
    reads: PerNode = 1.0
    """Reads per period, of each item at each node: a number, `[low, high]`, or a value per node."""
    writes: PerNode = 0.0
    """Writes per period, given like `reads`."""
    storage: PerNode = 0.0
    """What a copy costs at a node, given like `reads`."""
    capacity: PerNode | None = None
    """The total size that a node can hold, given like `reads`. By default there is no limit."""
    size: Draw = 1.0
    """The size of an item: a number above 0, or `[low, high]`."""
    zipf: Amount | None = None
    """Popularity: the reads of the k-th item are multiplied by k to the power of minus this."""
    readers: Selection | None = None
    """The nodes that read: a percentage or a list of ids. By default, all."""
    writers: Selection | None = None
    """The nodes that write, given like `readers`."""

    @field_validator("capacity", mode="before")
    @classmethod
    def _infinite_is_unlimited(cls, capacity: Any) -> Any:
        return None if isinstance(capacity, float) and capacity == math.inf else capacity

    @field_validator("size")
    @classmethod
    def _takes_room(cls, size: float | tuple[float, float]) -> float | tuple[float, float]:
        if np.min(size) == 0:
            raise ValueError("an item's size must be above 0")
        return size

    def build(
        self, folder: Path, seed: int, network: Topology, kept: Topology, named: Sequence[str]
    ) -> tuple[Demand, list[str]]:
        """The demand on `kept`, a part of `network`, and what was assumed.

        `named` are the items that the problem names; they are used unless the file names its own.
        """
        drawing = _Drawing(self, seed, network, np.array([name in kept for name in network.nodes]))
        if self.file is None:
            return drawing.demand(self._items(named)), drawing.notes
        options = self.model_dump(include={"encoding", "decimal", "sheet", "columns"})
        rows = topologies.read_demand_table(folder / self.file, network, **options)
        if rows.items is not None and self.items not in (None, len(rows.items)):
            raise InputError(
                f"demand.items is {self.items}, but {self.file} names {len(rows.items)}; remove the key"
            )
        drawing.take(rows)
        return drawing.demand(rows.items or self._items(named)), drawing.notes

    def _items(self, named: Sequence[str]) -> tuple[str, ...]:
        if named and self.items not in (None, len(named)):
            raise InputError(
                f"demand.items is {self.items}, but problem.servers names {len(named)}; make them agree"
            )
        if named:
            return tuple(sorted(named, key=id_order))
        count = self.items or 1
        return (LONE_ITEM,) if count == 1 else tuple(f"{LONE_ITEM}{number + 1}" for number in range(count))


@dataclass
class _Drawing:
    """Fills in what the file leaves open, for the nodes of `network` that are `kept`."""

    table: DemandKeys
    seed: int
    network: Topology
    kept: NDArray[np.bool_]
    given: dict[str, Floats] = field(default_factory=dict)
    """The file's columns; NaN where it gives nothing."""
    listed: NDArray[np.bool_] | None = None
    notes: list[str] = field(default_factory=list)

    def take(self, rows: topologies.DemandTable) -> None:
        self.notes += rows.notes
        self.listed = rows.listed[:, self.kept]
        if dropped := int(rows.listed[:, ~self.kept].any(axis=0).sum()):
            self.notes.append(f"dropped the demand of {dropped} nodes outside the largest part")
        for key in ("reads", "writes", "storage", "capacity", "size"):
            column: Floats | None = getattr(rows, key)
            if column is None:
                continue
            self.given[key] = column if key == "size" else column[..., self.kept]
            if key in self.table.model_fields_set and not np.isnan(self.given[key]).any():
                self.notes.append(f"demand.{key} is not used, since {self.table.file} has that column")

    def demand(self, items: tuple[str, ...]) -> Demand:
        shape = len(items), int(self.kept.sum())
        limits.at_most(math.prod(shape), limits.DEMAND_CELLS, "items times nodes")
        listed = np.ones((1, shape[1]), dtype=bool) if self.listed is None else self.listed
        writes = self._values("writes", shape) * listed * self._chosen("writers", listed)
        if self.table.writers is not None and "writes" not in {*self.given, *self.table.model_fields_set}:
            self.notes.append("demand.writers has no effect until demand.writes is set")
        reads = self._values("reads", shape) * listed * self._chosen("readers", listed)
        if self.table.zipf is not None:
            reads *= np.arange(1.0, len(items) + 1)[:, np.newaxis] ** -self.table.zipf
        return Demand(
            items=items,
            reads=reads,
            writes=writes,
            storage=self._values("storage", shape[1:]),
            capacity=self._values("capacity", shape[1:]),
            size=self._values("size", shape[:1]),
        )

    def _stream(self, key: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(key.encode())])

    def _values(self, key: str, shape: tuple[int, ...]) -> Floats:
        """The file's values where it has them, and the key's elsewhere."""
        setting: float | tuple[float, float] | dict[str, float] | None = getattr(self.table, key)
        if isinstance(setting, dict):
            filled = np.full(len(self.network), math.inf if key == "capacity" else 0.0)
            filled[self._indices(list(setting), key)] = list(setting.values())
            filled = filled[self.kept]
        elif not isinstance(setting, tuple):
            filled = np.array(math.inf if setting is None else setting)
        elif key in _COUNTED and all(end.is_integer() for end in setting):
            filled = self._stream(key).integers(int(setting[0]), int(setting[1]), shape, endpoint=True)
        else:
            filled = self._stream(key).uniform(*setting, shape)
        given = self.given.get(key, np.array(math.nan))
        return np.broadcast_to(np.where(np.isnan(given), filled, given), shape).astype(np.float64, order="C")

    def _chosen(self, key: str, listed: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Which nodes `readers` or `writers` picks. A percentage is of the nodes that the file lists."""
        selection: str | tuple[str, ...] | None = getattr(self.table, key)
        candidates = listed.any(axis=0)
        if selection is None:
            return np.asarray(candidates)
        if isinstance(selection, tuple):
            return np.isin(np.flatnonzero(self.kept), self._indices(selection, key))
        order = self._stream(key).permutation(np.flatnonzero(candidates))
        count = math.floor(fraction(selection) * len(order) + 0.5)
        return np.isin(np.arange(listed.shape[1]), order[:count])

    def _indices(self, names: Sequence[str], key: str) -> list[int]:
        return [self.network.index(name, f"in demand.{key}, the node") for name in names]
