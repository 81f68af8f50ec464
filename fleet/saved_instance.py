"""What a run read and drew, in one file: NumPy's zip of arrays, with names as JSON and nothing pickled."""

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ..problems import Demand, Freshness, Problem
from ..problems.freshness import Aggregate, Sensing, User
from ..problems.instants import MOST_CELLS, Instants
from ..topologies import InputError, Topology, limits
from ..topologies.errors import one_line

_DAMAGE = (
    OSError,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)
_DEMAND = ("reads", "writes", "storage", "capacity", "size")
_ROWS = ("requests", "installed")
_MOST_BYTES = (
    8 * (2 * limits.DEMAND_CELLS + 6 * limits.LINKS + 3 * MOST_CELLS + 3 * limits.REQUESTS)
    + limits.FILE_BYTES
)
"""More than the arrays of the largest inputs that can be read."""


class _Names(msgspec.Struct):
    nodes: tuple[str, ...]
    items: tuple[str, ...]
    geographic: bool
    radius: float | None
    sensors: tuple[str, ...] = ()
    users: tuple[tuple[str, tuple[int, ...], Aggregate, int], ...] = ()
    """Each one's name, sensors, aggregate and number of queries."""


def write_instance(path: Path, problem: Problem) -> None:
    topology, demand = problem.topology, problem.demand
    names = _Names(topology.nodes, demand.items, bool(topology.geographic), topology.radius)
    arrays = {key: getattr(topology, key) for key in ("links", "weights", "positions", "delivery")}
    arrays |= {key: getattr(demand, key) for key in (*_DEMAND, *_ROWS)}
    if isinstance(problem, Freshness):
        readings, users = problem.readings, problem.users
        names.sensors = readings.names
        names.users = tuple((user.name, user.sensors, user.aggregate, len(user.queries)) for user in users)
        queries = np.concatenate([user.queries for user in users])
        arrays |= {"times": readings.times, "readings": readings.values, "queries": queries}
    arrays["names"] = np.frombuffer(msgspec.json.encode(names), dtype=np.uint8)
    np.savez_compressed(path, **{key: array for key, array in arrays.items() if array is not None})


def read_instance(path: Path) -> tuple[Topology, Demand, Sensing | None]:
    try:
        with zipfile.ZipFile(path) as archive:
            limits.at_most(
                sum(entry.file_size for entry in archive.infolist()), _MOST_BYTES, "unpacked bytes"
            )
        with np.load(path, allow_pickle=False) as arrays:
            names = msgspec.json.decode(arrays["names"].tobytes(), type=_Names)
            topology = Topology(
                names.nodes,
                arrays["links"],
                arrays["weights"],
                positions=arrays.get("positions"),
                geographic=names.geographic,
                radius=names.radius,
                delivery=arrays.get("delivery"),
            )
            rows = {key: arrays.get(key) for key in _ROWS}
            demand = Demand(names.items, *(arrays[key] for key in _DEMAND), **rows)
            sensing = _sensing(names, arrays) if names.sensors else None
        _require_consistent(topology, demand)
    except _DAMAGE as error:
        raise InputError(f"{path}: the saved network cannot be read: {one_line(error)}") from None
    return topology, demand, sensing


def _sensing(names: _Names, arrays: Mapping[str, Any]) -> Sensing:
    readings, queries = Instants(names.sensors, arrays["times"], arrays["readings"]), arrays["queries"]
    sensors, instants = len(names.sensors), len(readings.times)
    parts = np.split(queries, np.cumsum([count for *_, count in names.users])[:-1])
    users = tuple(User(*user[:3], own) for user, own in zip(names.users, parts, strict=True))
    if not (
        instants
        and readings.values.shape == (sensors, instants)
        and set(names.sensors) <= set(names.nodes)
        and np.isin(queries, np.arange(instants)).all()
        and all(0 <= row < sensors for user in users for row in user.sensors)
    ):
        raise ValueError("its readings and queries do not fit together")
    return Sensing(readings, users)


def _require_consistent(topology: Topology, demand: Demand) -> None:
    nodes, items, links = len(topology), len(demand.items), topology.links
    expected = (
        (links, (len(links), 2)),
        (topology.weights, (len(links),)),
        (demand.reads, (items, nodes)),
        (demand.writes, (items, nodes)),
        (demand.storage, (nodes,)),
        (demand.capacity, (nodes,)),
        (demand.size, (items,)),
    )
    sound = all(array.shape == shape and (array >= 0).all() for array, shape in expected)
    amounts = (topology.weights, demand.reads, demand.writes, demand.storage, demand.size)
    sound = sound and all(array.dtype.kind in "fi" and np.isfinite(array).all() for array in amounts)
    for rows, width in ((demand.requests, 3), (demand.installed, 2)):
        if rows is not None:
            sound = sound and rows.dtype.kind == "i" and rows.shape[1:] == (width,)
            sound = sound and (rows >= 0).all() and (rows[:, -2:] < (nodes, items)).all()
    if not (sound and nodes and links.dtype.kind == "i" and (links < nodes).all()):
        raise ValueError("its arrays do not fit together")
