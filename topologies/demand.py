"""Demand tables: who reads and writes what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import limits
from .errors import InputError, counted, located, shown
from .readers import demand_grid
from .requests import find_item, find_writes, name_log_columns
from .source import Options, Source, note_lookalikes
from .tables import Table, names
from .tables.header import match_roles
from .tables.numbers import MISSING
from .text import FilePath
from .topology import Floats, Ints, Topology, id_order

_AMOUNTS = ("reads", "writes", "storage", "capacity", "size")
_ROLES = {**names.REQUESTS, **names.DEMAND}
_COUNTS = ("hits", "n", "num", "number", "total", "frequency", "freq", "amount", "value", "weight")


@dataclass(frozen=True, eq=False)
class DemandTable:
    """What a demand file says, and no more: a field is None where the file has no such column.

    Rows are items and columns are nodes. `storage`, `capacity` and `size` are NaN where none is given.
    """

    items: tuple[str, ...] | None
    """None without an item column; there is then one row."""
    listed: NDArray[np.bool_]
    """Which pairs of item and node have a row in the file."""
    reads: Floats | None
    writes: Floats | None
    storage: Floats | None
    capacity: Floats | None
    size: Floats | None
    notes: tuple[str, ...] = ()


def read_demand_table(
    path: FilePath,
    topology: Topology,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | int] | None = None,
) -> DemandTable:
    """Read a demand table, a log of requests, or the demand that an SNDlib or SteinLib file carries."""
    with located(path):
        source = Source(path, Options(encoding=encoding, decimal=decimal, sheet=sheet, columns=columns))
        grid = demand_grid(source)
        table = Table(grid, _ROLES, [["node"]])
        # A network file's demand, whose header is on no line, has an item only on request.
        _complete_roles(table, topology, infer_item=grid.lines[0] > 0 or grid.headed)
        node_of = _node_indices(table, topology)
        items, item_of = _item_indices(table)
        shape = (len(items) if items else 1, len(topology))
        limits.at_most(shape[0] * shape[1], limits.DEMAND_CELLS, "pairs of item and node")
        listed = np.zeros(shape, dtype=np.bool_)
        listed[item_of, node_of] = True
        if (repeats := len(node_of) - int(listed.sum())) and table.roles.keys() & {"reads", "writes"}:
            source.note(f"added up {counted(repeats, 'row')} with an earlier one for the same node and item")
        reads, writes = (_sums(table, role, (item_of, node_of), shape) for role in ("reads", "writes"))
        is_log = (_is_timed(table) or repeats > 0) and not table.roles.keys() & {"storage", "capacity"}
        if writes is None and ((reads is None and is_log) or any(find_writes(table))):
            reads, writes = _tallies(table, (item_of, node_of), shape)
        return DemandTable(
            items,
            listed,
            reads=reads,
            writes=writes,
            storage=_agreed(table, "storage", node_of, topology.nodes),
            capacity=_agreed(table, "capacity", node_of, topology.nodes),
            size=_largest(table, item_of, shape[0])
            if _is_timed(table)
            else _agreed(table, "size", item_of, items or ("item",)),
            notes=tuple(source.notes),
        )


def _is_timed(table: Table) -> bool:
    return not table.roles.keys().isdisjoint(("time", "date"))


def _complete_roles(table: Table, topology: Topology, *, infer_item: bool) -> None:
    chosen = table.source.options.columns or {}
    if _is_timed(table):
        table.roles = match_roles(table.header, table.width, names.REQUESTS, chosen)
    elif table.header:
        name_log_columns(table)
    elif not table.roles:
        _name_columns(table, topology)
    if table.header and "node" not in chosen:
        _find_listed_nodes(table, topology)
    if "node" not in table.roles:
        raise InputError(
            f"there is no node column; give the table a header with node and any of item, "
            f"{', '.join(_AMOUNTS)}, or set columns = {{ node = 1, reads = 2 }}"
        )
    if infer_item:
        find_item(table)
    # A log has numbers of all kinds beside its requests, such as a status or a duration.
    unknown = [
        column
        for column in table.unused()
        if table.is_numeric(column)
        and names.key(table.name(column)) not in names.OF_AN_ANSWER
        and (not _is_timed(table) or names.key(table.name(column)) in _COUNTS)
    ]
    if unknown and not table.roles.keys() & _AMOUNTS and "reads" not in chosen:
        raise InputError(
            f"{table.name(unknown[0])} is none of {', '.join(_AMOUNTS)}; rename it, or set "
            f'columns = {{ reads = {unknown[0] + 1} }}, or {{ reads = "" }} to leave it out'
        )
    table.note_unused()


def _name_columns(table: Table, topology: Topology) -> None:
    """Without a header: node and reads, node and item, all three, or a log."""
    last = table.width - 1
    is_node = [all(cell in topology for cell in table.cells(column)) for column in range(min(table.width, 3))]
    if (not is_node[0] and any(is_node[1:])) or (last == 2 and is_node[1] and not table.is_numeric(2)):
        name_log_columns(table)
    if table.roles:
        return
    itemized = (
        last > 0
        and not table.is_numeric(1)
        and any(cell.casefold() not in MISSING for cell in table.cells(1))
    )
    roles = ("node", "item", "reads") if itemized else ("node", "reads")
    if table.width <= len(roles):
        table.roles.update(zip(roles, range(table.width), strict=False))
        table.source.note(f"there is no header: took the columns as {' and '.join(table.roles)}")


def _find_listed_nodes(table: Table, topology: Topology) -> None:
    """Of several columns that are named like a node's, the one whose ids the network has."""
    if "node" not in table.roles or any(cell in topology for cell in table.cells(table.roles["node"])):
        return
    for column in table.unused():
        if names.key(table.name(column)) in _ROLES["node"] and all(
            cell in topology for cell in table.cells(column)
        ):
            table.source.note(f"took {table.name(column)} as the node, since the network has its ids")
            table.roles["node"] = column
            return


def _node_indices(table: Table, topology: Topology) -> Ints:
    if not all(cell in topology for cell in table.cells(table.roles["node"])):
        table.restore_whole_ids(table.roles["node"])
    indices: list[int] = []
    for at, name in enumerate(table.ids(table.roles["node"])):
        try:
            indices.append(topology.index(name))
        except InputError as error:
            raise table.error(at, str(error)) from None
    return np.array(indices, dtype=np.int64)


def _item_indices(table: Table) -> tuple[tuple[str, ...] | None, Ints]:
    if "item" not in table.roles:
        return None, np.zeros(len(table.rows), dtype=np.int64)
    named = table.ids(table.roles["item"])
    index = {item: at for at, item in enumerate(sorted(set(named), key=id_order))}
    note_lookalikes(index, table.source.note)
    return tuple(index), np.array([index[item] for item in named], dtype=np.int64)


def _amounts(table: Table, role: str) -> Floats:
    column = table.roles[role]
    values = table.numbers(column)
    spoilt = [cell.startswith("#") for cell in table.cells(column)]
    table.require(column, np.logical_not(spoilt), "correct the spreadsheet's formula")
    table.require(column, ~(values < 0), "it must not be negative")
    if role != "capacity":
        table.require(column, ~(values > limits.AMOUNT), f"it must be at most {limits.AMOUNT:g}")
    if role == "size":
        table.require(column, values != 0, "it must be positive")
    return values


def _sums(table: Table, role: str, cells: tuple[Ints, Ints], shape: tuple[int, int]) -> Floats | None:
    if role not in table.roles:
        return None
    values = _amounts(table, role)
    if len(blank := np.flatnonzero(np.isnan(values))):
        where = f"the first on line {table.lines[blank[0]]}"
        table.source.note(f"took {counted(len(blank), 'missing value')} of {role} as 0, {where}")
    sums = np.zeros(shape)
    np.add.at(sums, cells, np.nan_to_num(values))
    return sums


def _tallies(table: Table, cells: tuple[Ints, Ints], shape: tuple[int, int]) -> tuple[Floats, Floats | None]:
    """The reads of a log, and its writes if an operation or HTTP method marks any."""
    is_write = np.array(find_writes(table))
    counts = np.nan_to_num(_amounts(table, "reads")) if "reads" in table.roles else np.ones(len(is_write))
    reads, writes = np.zeros(shape), np.zeros(shape)
    np.add.at(reads, cells, counts * ~is_write)
    np.add.at(writes, cells, counts * is_write)
    if "reads" not in table.roles:
        table.source.note("took the file as a log, with one request a row")
    if is_write.any():
        operation = table.name(table.roles["operation"])
        table.source.note(f"took {counted(int(is_write.sum()), 'row')} as writes, by {operation}")
    return reads, writes if is_write.any() else None


def _largest(table: Table, item_of: Ints, items: int) -> Floats | None:
    """In a log, an item's size is its largest answer: others are cut short, or say "not modified"."""
    if "size" not in table.roles:
        return None
    values = table.numbers(table.roles["size"])
    rule = f"it must be from 0 to {limits.AMOUNT:g}"
    table.require(table.roles["size"], ~((values < 0) | (values > limits.AMOUNT)), rule)
    sizes = np.full(items, np.nan)
    np.fmax.at(sizes, item_of, np.where(values > 0, values, np.nan))
    if (values != sizes[item_of]).any():
        table.source.note("took the largest size that each item has in the log")
    return sizes


def _agreed(table: Table, role: str, owner_of: Ints, owners: Sequence[str]) -> Floats | None:
    """The one value that the rows of each node, or of each item, give."""
    if role not in table.roles:
        return None
    values = _amounts(table, role)
    given = np.flatnonzero(~np.isnan(values))
    having, firsts = np.unique(owner_of[given], return_index=True)
    agreed = np.full(len(owners), np.nan)
    agreed[having] = values[given[firsts]]
    for at in given[values[given] != agreed[owner_of[given]]][:1].tolist():
        first = given[owner_of[given] == owner_of[at]][0]
        raise table.error(
            at,
            f"the {role} of {shown(owners[int(owner_of[at])])} is {values[at]:g} here, but {values[first]:g} "
            f"on line {table.lines[first]}; make them agree",
        )
    return agreed
