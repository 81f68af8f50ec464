"""The key ``readings``: a file or a generator, and which node each series belongs to."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from ..problems.instants import ENVIRONMENTS, MOST_CELLS, Instants, aligned, generated
from ..topologies import InputError, Topology, read_readings
from ..topologies.errors import counted, located
from ..topologies.paths import distances
from ..topologies.readings import Readings, Series
from ..topologies.topology import id_order
from .mistakes import nearest
from .values import ColumnRoles, FileKeys, NodeByItem, Selection, Signed, fraction, whole

Count = Annotated[int, BeforeValidator(whole(1, MOST_CELLS))]

_FILE_OPTIONS = ("encoding", "decimal", "sheet", "columns", "date_order", "time_unit", "measure")
_GENERATOR_DEFAULTS: dict[str, Any] = {"instants": 100, "start": 25.0}


def how_many(selection: str | tuple[str, ...], among: int) -> int:
    """The number of names that `pick` selects."""
    if isinstance(selection, str):
        return max(math.floor(fraction(selection) * among + 0.5), 1)
    return len(set(selection))


def pick(selection: str | tuple[str, ...], among: tuple[str, ...], random: np.random.Generator) -> list[str]:
    """The names that a list or a percentage selects, in the order of ids. A percentage picks at least one."""
    if isinstance(selection, str):
        count = how_many(selection, len(among))
        selection = tuple(among[at] for at in random.permutation(len(among))[:count])
    if not selection:
        raise InputError("sensors is an empty list; name at least one")
    for name in sorted(set(selection) - set(among)):
        raise InputError(f"sensors names {name!r}, which is not one of them; {nearest(name, among)}")
    return sorted(set(selection), key=id_order)


def _nodes_in(name: str, network: Topology) -> list[str]:
    """The nodes that are a level of a topic, or begin the name of an entity such as sensor.attic_temp."""
    if "/" in name:
        return [level for level in dict.fromkeys(name.split("/")) if level in network]
    words = name.partition(".")[2].split("_")
    starts = ("_".join(words[:count]) for count in range(len(words), 0, -1))
    return [start for start in starts if start in network][:1]


class ReadingsKeys(FileKeys):
    """A word stands for `generator` or, failing that, for `file`."""

    columns: ColumnRoles | None = None
    """Which column of the file plays which role, by name or by number from 1."""
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`, if the dates fit several."""
    time_unit: str | None = None
    """The unit of times that are numbers: `ns`, `us`, `ms`, `s`, `min`, `h` or `d`."""
    measure: str | None = None
    """Keeps the series with this word in their name, such as `temperature`."""
    nodes: NodeByItem | None = None
    """The node of each series that is not named after one."""
    generator: Literal["stable", "unstable"] | None = None
    """In place of a file: `stable` steps within ±0.5%, and `unstable` within ±2%."""
    instants: Count | None = None
    """How many readings to generate for each sensor, one a second. By default, 100."""
    start: Signed | None = None
    """The first generated reading. By default, 25."""
    switch: Annotated[list[Count], BeforeValidator(lambda at: [at] if isinstance(at, int) else at)] | None = (
        None
    )
    """The instants, from 1, at which the other generator takes over."""
    sensors: Selection | None = None
    """The nodes whose readings are kept: a percentage or a list of ids."""

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, keys: Any) -> Any:
        if isinstance(keys, str | Path):
            keys = {"generator" if keys in ENVIRONMENTS else "file": keys}
        if not isinstance(keys, dict):
            raise ValueError('write a file\'s path, "stable", "unstable" or a table')
        return _GENERATOR_DEFAULTS | keys if keys.get("generator") else keys

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        if (self.file is None) == (self.generator is None):
            raise ValueError("give either a file or a generator")
        others = (*_GENERATOR_DEFAULTS, "switch") if self.file else (*_FILE_OPTIONS, "nodes")
        for key in (key for key in others if getattr(self, key) is not None):
            raise ValueError(f"{key} needs a {'generator' if self.file else 'file'}")
        return self

    def of_item(self, folder: Path, seed: int) -> tuple[Instants, list[str]]:
        """The series as they are named, for an item whose value they are; and what was assumed."""
        if self.file is None:
            return self._generate(["value"], seed), []
        readings = self._read(folder)
        return self._align(folder, readings.series, seed), list(readings.notes)

    def on_nodes(
        self, folder: Path, seed: int, network: Topology, kept: Topology, server: str | None
    ) -> tuple[Instants, list[str]]:
        """The series of the nodes of `kept`, a part of `network`; and what was assumed."""
        if self.file is None:
            # The server has a sensor only if it is named, or alone.
            others = tuple(name for name in kept.nodes if name != server) or kept.nodes
            among = kept.nodes if isinstance(self.sensors, tuple) else others
            return self._generate(pick(self.sensors or "100%", among, _stream(seed, 0)), seed), []
        readings = self._read(folder)
        notes, nodes = list(readings.notes), dict(self.nodes or {})
        for name in sorted(nodes.keys() - readings.series.keys()):
            raise InputError(
                f"nodes names the series {name!r}, which {self.file} lacks; {nearest(name, readings.series)}"
            )
        (first, *more) = readings.series
        within = {
            name: found[0]
            for name in readings.series
            if name not in nodes and name not in network and len(found := _nodes_in(name, network)) == 1
        }
        for name in list(within)[:1]:
            notes.append(f"put each series on the node that is in its name, as {name!r} on {within[name]!r}")
        nodes |= within
        if not (more or nodes or readings.by_node or first in network):
            nodes[first] = kept.nodes[int(np.argmax(distances(kept, [kept.index(server or kept.nodes[0])])))]
            notes.append(
                f"put the series {first!r} on the farthest node, {nodes[first]!r}; "
                "choose another with readings.nodes"
            )
        placed: dict[str, Series] = {}
        for name, series in readings.series.items():
            node = nodes.get(name, name)
            if node not in network and isinstance(self.sensors, tuple) and node not in self.sensors:
                continue
            try:
                network.index(node, "the sensor")
            except InputError as error:
                remedy = (
                    "give each series its node with readings.nodes, or list those to keep in readings.sensors"
                )
                raise InputError(f"{self.file}: {error}; {remedy}") from None
            if placed.setdefault(node, series) is not series:
                raise InputError(
                    f"two series are on node {node!r}, the second {name!r}; give each a node of its own, "
                    "or keep one kind with readings.measure"
                )
        inside = {node: placed[node] for node in sorted(placed, key=id_order) if node in kept}
        if not inside:
            raise InputError(f"{self.file} has no readings of a node in the network's largest part")
        if len(inside) < len(placed):
            notes.append(f"left out {counted(len(placed) - len(inside), 'sensor')} outside the largest part")
        return self._align(folder, inside, seed), notes

    def _read(self, folder: Path) -> Readings:
        return read_readings(folder / (self.file or ""), **self.model_dump(include=set(_FILE_OPTIONS)))

    def _align(self, folder: Path, series: Mapping[str, Series], seed: int) -> Instants:
        names = pick("100%" if self.sensors is None else self.sensors, tuple(series), _stream(seed, 0))
        with located(folder / (self.file or "")):
            return aligned({name: series[name] for name in names})

    def _generate(self, names: list[str], seed: int) -> Instants:
        assert self.generator is not None
        instants, start = self.instants or 1, self.start or 0.0
        return generated(names, self.generator, instants, start, self.switch or (), _stream(seed, 1))


def _stream(seed: int, number: int) -> np.random.Generator:
    return np.random.default_rng([seed, int.from_bytes(b"read"), number])
