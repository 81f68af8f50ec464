"""Request logs: a row for each read, with its time, its node and its item."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from . import limits
from .errors import InputError, counted, located
from .logs import requests_grid
from .source import Options, Source
from .tables import Table, names
from .tables.clocks import unfold
from .tables.numbers import is_number
from .tables.stamps import SINCE_1970, are_day_numbers, read_stamps
from .tables.times import is_clock, looks_like_date
from .text import FilePath
from .topology import Floats, Ints


@dataclass(frozen=True, eq=False)
class Requests:
    """The rows of a log in order of time. Rows with one time keep the file's order."""

    times: Floats
    """Seconds since the first request if `stamped`, and otherwise the file's own numbers, none negative."""
    stamped: bool
    """Whether the times were dates, times of day, numbers since 1970, or numbers with a `time_unit`."""
    nodes: tuple[str, ...]
    items: tuple[str, ...] | None
    """None without an item column."""
    lines: tuple[int, ...]
    """The line of each row in the file."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.nodes)


def read_requests(
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
) -> Requests:
    """Read a log of requests: time, node and optionally item, as a table, JSON or an access log."""
    with located(path):
        source = Source(path, Options(encoding=encoding, decimal=decimal, sheet=sheet, columns=columns))
        table = Table(requests_grid(source), names.REQUESTS, [["time", "node"], ["date", "node"]])
        limits.at_most(len(table.rows), limits.REQUESTS, "requests")
        name_log_columns(table)
        if not table.roles.keys() & {"time", "date"} or "node" not in table.roles:
            raise InputError(
                f"there is no {'time' if 'node' in table.roles else 'node'} column; give the log a header "
                "with time, node and item, or set columns = { time = 1, node = 2, item = 3 }"
            )
        if any(writes := find_writes(table)):
            if all(writes):
                raise table.error(0, "this is a write, as is every other row; give a log with reads")
            source.note(f"left out {counted(sum(writes), 'write')}")
            table.keep([not write for write in writes])
        find_item(table)
        used = ("time", "date", "node", "item", "reads", "operation")
        table.roles = {role: column for role, column in table.roles.items() if role in used}
        table.note_unused()
        times, stamped = _times(table, date_order, time_unit)
        if late := int((times < np.maximum.accumulate(times)).sum()):
            source.note(f"put {counted(late, 'request')} back in order of time")
        order = _repeated(table, np.argsort(times, kind="stable"))
        table.restore_whole_ids(table.roles["node"])
        nodes = table.ids(table.roles["node"])
        items = table.ids(table.roles["item"]) if "item" in table.roles else None
        return Requests(
            times[order],
            stamped,
            tuple(nodes[at] for at in order),
            None if items is None else tuple(items[at] for at in order),
            tuple(table.lines[at] for at in order),
            tuple(source.notes),
        )


def name_log_columns(table: Table) -> None:
    """A column of dates is the time. Without a header the columns are time, node and item."""
    row = table.rows[0]
    if table.header or table.roles:
        dated = [at for at in table.unused() if at < len(row) and looks_like_date(row[at])]
        if (
            dated
            and not table.roles.keys() & {"time", "date"}
            and "time" not in (table.source.options.columns or {})
        ):
            table.roles["time"] = dated[0]
        return
    split = len(row) > 2 and looks_like_date(row[0]) and is_clock(row[1])
    roles = ("date", "time", "node", "item")[not split :]
    if table.width <= len(roles) and (is_number(row[0]) or is_clock(row[0]) or looks_like_date(row[0])):
        table.roles.update(zip(roles, range(table.width), strict=False))
        table.source.note(f"there is no header: took the columns as {', '.join(table.roles)}")


def find_writes(table: Table) -> list[bool]:
    """Which rows are writes, by their operation or HTTP method."""
    cells = table.cells(table.roles["operation"]) if "operation" in table.roles else [""] * len(table.rows)
    return [cell.casefold() in names.WRITES for cell in cells]


def find_item(table: Table) -> None:
    """A column of text that tells a node's rows apart is the item, whatever it is called."""
    if "item" in table.roles or "item" in (table.source.options.columns or {}):
        return
    nodes = table.cells(table.roles["node"])
    telling = [
        column
        for column in table.unused()[:20]
        if not table.is_numeric(column)
        and all(cells := table.cells(column))
        and not looks_like_date(cells[0])
        and names.key(table.name(column)) not in names.REMARKS
        and len(set(zip(nodes, cells, strict=True))) > len(set(nodes))
    ]
    if len(telling) > 1:
        raise InputError(
            f"{' or '.join(map(table.name, telling[:4]))} may name the item; "
            f'set columns = {{ item = {telling[0] + 1} }}, or {{ item = "" }} for one item in all'
        )
    for column in telling:
        table.source.note(
            f"took {table.name(column)} as the item, since it tells a node's rows apart; "
            'if not, set columns = { item = "" }'
        )
        table.roles["item"] = column


def _repeated(table: Table, order: Ints) -> list[int]:
    """Each row as many times as it counts reads."""
    if "reads" not in table.roles:
        return order.tolist()
    column = table.roles["reads"]
    counts = table.numbers(column)
    rule = 'it must be a whole number of reads, or set columns = { reads = "" } for one a row'
    table.require(column, (counts >= 0) & (counts == np.round(counts)), rule)
    limits.at_most(np.minimum(counts, limits.AMOUNT).sum(), limits.REQUESTS, "requests")
    if not counts.any():
        raise InputError(f"{table.name(column)} is 0 in every row; give a log with reads")
    return np.repeat(order, counts[order].astype(np.int64)).tolist()


def _times(table: Table, date_order: str | None, time_unit: str | None) -> tuple[Floats, bool]:
    column = table.roles.get("time")
    if (
        column is not None
        and time_unit is None
        and (table.is_numeric(column) or _mostly_numbers(table, column))
    ):
        given = table.numbers(column)
        table.require(column, (given >= 0) & (given < 1e20), "a time must be a date, or a number from 0 up")
        if given.min() <= SINCE_1970 and not (are_day_numbers(given) and (given % 1).any()):
            return given, False
    stamps, _, local = read_stamps(table, date_order, time_unit)
    if local:
        stamps = unfold(stamps, [np.arange(len(stamps))], table.source.note)
    # Seconds since 1970 carry rounding below a microsecond.
    return np.round(stamps - stamps.min(), 6), True


def _mostly_numbers(table: Table, column: int) -> bool:
    """Then the odd cell is the one to blame."""
    return 2 * sum(map(is_number, table.cells(column))) >= len(table.rows)
