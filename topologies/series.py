"""Which columns of a table of readings tell its series apart, and which hold their values."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from .errors import InputError, shown
from .tables import Table, names
from .tables.times import is_clock, looks_like_date

DRESSED_NUMBER = re.compile(r"\([\d.,]+\)|[\d.,]+-|[-+]?[\d.,]+[ °%][^\d\s]{0,4}")

_FEW_ROWS = 10
_ZONE = re.compile(r"[A-Z]{1,3}[SDE]T|GMT|UTC|[-+]\d\d:?\d\d")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+")
_ENDS_A_COUNTER = ("id", "no", "nr", "num", "number", "index", "idx", "seq", "counter")
_ENDS_A_COORDINATE = ("lat", "latitude", "lon", "lng", "longitude")


def key_of(table: Table, column: int) -> str:
    """The key of a column's name."""
    return names.key(table.header[column]) if table.header else ""


def find_named_series(table: Table) -> None:
    """Mark the columns whose names say that they tell series apart, and find a log's column of values."""
    chosen = table.source.options.columns or {}
    keys = {key_of(table, column): column for column in reversed(table.unused())}
    if "value" in table.roles and "value" not in chosen:
        column = table.roles["value"]
        if key_of(table, column) == "measurement" and not table.is_numeric(column):
            keys["measurement"] = table.roles.pop("value")
    for channel, contents in names.CHANNELS.items():
        found = [keys[name] for name in contents if name in keys]
        if channel in keys and found:
            table.roles.setdefault("value", found[0])
    if "series" in table.roles:
        table.tags.add(table.roles.pop("series"))
    if chosen.get("series") == "":
        table.tags.clear()
        return
    wanted = (*names.CHANNELS, *names.MEASURES, *(name for name in names.NODE if name != "id"))
    wanted += () if "node" in table.roles or "node" in chosen else names.PLACES
    # A column of numbers may be a sensor, or the radio's channel; repeated stamps must show that it is not.
    table.tags |= {
        at
        for key, at in keys.items()
        if key in wanted and not table.is_numeric(at) and not _is_remark(table, at)
    }
    table.tags -= {at for role, at in table.roles.items() if role != "node"}


def find_node(table: Table) -> None:
    """Tell a column of nodes from a first sensor, and from a row counter called "id"."""
    if "node" in (table.source.options.columns or {}):
        return
    stamps = _stamps(table)
    if "node" in table.roles:
        column = table.roles["node"]
        cells = table.cells(column)
        is_counter = key_of(table, column) == "id" and (
            len(set(cells)) == len(cells) > _FEW_ROWS
            or (len(set(stamps)) == len(stamps) > 1 and _rises(table, column))
        )
        is_the_sensor = (
            "value" not in table.roles and not table.unused() and 2 * len(set(stamps)) > len(stamps)
        )
        if is_counter or is_the_sensor:
            del table.roles["node"]
            if is_counter:
                table.roles["counter"] = column
        return
    free = table.unused()
    if (table.header and "value" in table.roles) or any(_varies(table, column) for column in table.tags):
        return
    if len(free) == 2 and not table.header:
        if not table.is_numeric(free[0]) or all(map(str.isdecimal, table.cells(free[0]))):
            table.source.note("there is no header: took the columns as time, node and value")
            table.roles["node"] = free[0]
    elif len(free) == 2 and not table.is_numeric(free[0]):
        if (
            all(table.cells(free[0]))
            and _varies(table, free[0])
            and not _is_remark(table, free[0])
            and not _is_state(table, free[0])
        ):
            table.source.note(
                f'took {table.name(free[0])} as the node; if not, set columns = {{ node = "" }}'
            )
            table.roles["node"] = free[0]
    elif len(free) > 1 and 2 * len(set(stamps)) <= len(stamps):
        for column in free[:3]:
            cells = table.cells(column)
            are_ids = all(map(str.isdecimal, cells)) or (all(cells) and not table.is_numeric(column))
            if are_ids and 2 * len(set(cells)) <= len(cells) == _count(stamps, cells):
                table.source.note(
                    f"took {table.name(column)} as the node, since it tells rows with one stamp apart"
                )
                table.roles["node"] = column
                return


def series_columns(table: Table, seconds: Sequence[float]) -> list[int]:
    """The columns whose cells, together, name a row's series: where it is, then what it measures.

    A column that adds nothing to those before it is left out.
    """
    node = [table.roles["node"]] if "node" in table.roles else []
    channels = [column for column in sorted(table.tags) if key_of(table, column) in names.CHANNELS]
    columns = node
    # A topic that has its node in it needs no more.
    for column in channels[:1]:
        cells = table.cells(column)
        if not node or _count(cells) == _count(cells, table.cells(node[0])) > _count(table.cells(node[0])):
            columns = [column]
    groups = _groups(table, columns)
    for column in sorted(table.tags, key=lambda at: (_measures(table, at), at)):
        if len(set(finer := _refined(groups, table.cells(column)))) > len(set(groups)):
            columns, groups = [*columns, column], finer
    if "series" not in (table.source.options.columns or {}):
        for column in _candidates(table):
            if _tells_apart(table, column, groups, seconds):
                table.source.note(
                    f'took {table.name(column)} to tell series apart; if not, set columns = {{ series = "" }}'
                )
                columns, groups = [*columns, column], _refined(groups, table.cells(column))
        _refuse_repeats(table, groups, seconds)
    table.roles |= {f"tag {column}": column for column in {*table.tags, *columns} - set(node)}
    return sorted(columns, key=lambda at: (_measures(table, at), at))


def _measures(table: Table, column: int) -> bool:
    return key_of(table, column) in names.MEASURES


def _stamps(table: Table) -> list[tuple[str, ...]]:
    parts = [table.cells(table.roles[role]) for role in ("date", "time") if role in table.roles]
    return list(zip(*parts, strict=True))


def _count(*columns: Sequence[Hashable]) -> int:
    """How many different rows these columns have."""
    return len(set(zip(*columns, strict=True)))


def _varies(table: Table, column: int) -> bool:
    return _count(table.cells(column)) > 1


def _refined(groups: Sequence[int], cells: Sequence[str]) -> list[int]:
    number: dict[tuple[int, str], int] = {}
    return [number.setdefault(pair, len(number)) for pair in zip(groups, cells, strict=True)]


def _groups(table: Table, columns: Sequence[int]) -> list[int]:
    groups = [0] * len(table.rows)
    for column in columns:
        groups = _refined(groups, table.cells(column))
    return groups


def _is_remark(table: Table, column: int) -> bool:
    return key_of(table, column) in names.REMARKS or all(map(_ZONE.fullmatch, set(table.cells(column))))


def _is_state(table: Table, column: int) -> bool:
    return {cell.casefold() for cell in table.cells(column)} <= {"", *names.STATES}


def _candidates(table: Table) -> list[int]:
    """Text that is no time and no remark; and beside a column of values, numbers under the name of an id."""
    ids = (*names.NODE, *names.MEASURES, *names.PLACES) if "value" in table.roles else ()
    return [
        column
        for column in table.unused()
        if column not in table.tags
        and (
            (key_of(table, column) in ids and key_of(table, column) != "id")
            or not _holds_values(table, column)
        )
        and not any(looks_like_date(cell) or is_clock(cell) for cell in table.rows[0][column : column + 1])
        and not _is_remark(table, column)
    ][:20]


def _tells_apart(table: Table, column: int, groups: Sequence[int], seconds: Sequence[float]) -> bool:
    """Whether rows of one stamp differ in it, or its values take turns, or time starts again with each."""
    cells = table.cells(column)
    series = _count(groups, cells)
    if series == len(set(groups)):
        return False
    if _count(groups, seconds, cells) > _count(groups, seconds):
        # An id of the row itself is different on every stamp, too.
        return len(set(cells)) < len(cells) or len(cells) <= _FEW_ROWS
    if _is_state(table, column) or table.is_numeric(column) or not all(cells) or 2 * series > len(cells) + 1:
        return False
    order = np.argsort(groups, kind="stable")
    within = np.diff(np.asarray(groups)[order]) == 0
    changes = within & (np.diff(np.asarray(_refined(groups, cells))[order]) != 0)
    steps = np.sign(np.diff(np.asarray(seconds)[order]))
    restarts = (steps[changes] == -np.sign(steps[within & ~changes].sum())).all()
    return bool(restarts or 4 * changes.sum() > 3 * within.sum())


def _refuse_repeats(table: Table, groups: Sequence[int], seconds: Sequence[float]) -> None:
    """Most rows would be dropped as repeats, though a further column may tell them apart."""
    distinct = _count(groups, seconds)
    if not table.header or "value" not in table.roles or 2 * distinct > len(groups):
        return
    for column in table.unused()[:20]:
        cells = table.cells(column)
        if _count(groups, seconds, cells) > distinct and key_of(table, column) not in (
            *names.NO_SENSORS,
            *names.HEALTH,
        ):
            role = "series" if len(set(groups)) > 1 or "node" in table.roles else "node"
            raise InputError(
                f"most stamps repeat, and {table.name(column)} differs between their rows; set "
                f"columns = {{ {role} = {table.name(column)} }} if it tells series apart, "
                'or { series = "" }'
            )


def _holds_values(table: Table, column: int) -> bool:
    """A sensor whose numbers are misspelt, as "(3.5)" or "21 °C", must be refused and not left out."""
    first = (row[column] for row in table.rows[:20] if column < len(row))
    return table.is_numeric(column) or (bool(table.header) and any(map(DRESSED_NUMBER.fullmatch, first)))


def _rises(table: Table, column: int) -> bool:
    """Whether a column is whole numbers that go one way, as counters do."""
    cells = table.cells(column)
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    steps = np.diff(np.array(cells, dtype=np.float64))
    return bool((steps > 0).all() or (steps < 0).all())


def _is_no_sensor(table: Table, column: int, *, on_earth: bool) -> bool:
    """Row numbers, further times, longitudes and latitudes."""
    key, name = key_of(table, column), table.header[column] if table.header else ""
    last = "".join(_WORD.findall(name.partition("(")[0])[-1:]).lower()
    if key in names.NO_SENSORS or last in _ENDS_A_COORDINATE or name == "#" or key.startswith("unnamed"):
        return True
    if last in names.HEIGHTS or key in names.HEIGHTS:
        return on_earth
    return (
        (key in names.COUNTERS or last in _ENDS_A_COUNTER) and len(table.rows) > 1 and _rises(table, column)
    )


def _fixed_position(table: Table) -> list[int]:
    """The columns x, y and any z, unless they change as an accelerometer's do."""
    keys = {key_of(table, column): column for column in table.unused()}
    axes = [[keys[name] for name in names.POSITIONS[axis] if name in keys] for axis in "xyz"]
    if not (axes[0] and axes[1]):
        return []
    columns = [column for axis in axes for column in axis]
    nodes = table.cells(table.roles["node"]) if "node" in table.roles else [""] * len(table.rows)
    return columns if _count(nodes, *map(table.cells, columns)) == _count(nodes) < len(nodes) else []


def value_columns(table: Table) -> list[int]:
    """The columns that hold readings."""
    if "value" in table.roles:
        return [table.roles["value"]]
    numeric = [column for column in table.unused() if _holds_values(table, column)]
    on_earth = any(key_of(table, column).endswith(("lat", "latitude")) for column in range(table.width))
    position = _fixed_position(table)
    sensors = [at for at in numeric if at not in position and not _is_no_sensor(table, at, on_earth=on_earth)]
    if not sensors:
        raise InputError(
            f"there is no column of numbers{' but counters and coordinates' * bool(numeric)}; "
            'name one "value", or set columns = { value = ... }'
        )
    return sensors


def value_column(table: Table, measure: str | None) -> int:
    """Where each row has one series, its column. Of several, a node's own health is not the reading."""
    candidates = value_columns(table)
    asked = [at for at in candidates if measure and key_of(table, at) == names.key(measure)]
    measured = asked or [at for at in candidates if key_of(table, at) not in names.HEALTH] or candidates
    # A temperature in front of other values is the layout of the Intel lab's file.
    if len(measured) > 1 and key_of(table, measured[0]) not in ("temperature", "temp"):
        name = shown(table.header[measured[-1]]) if table.header else measured[-1] + 1
        raise InputError(
            f"any of {', '.join(map(table.name, measured[:8]))} may be the reading; "
            f"choose one, as in columns = {{ value = {name} }}"
        )
    if "value" not in table.roles and not asked and sum(map(table.is_numeric, table.unused())) > 1:
        table.source.note(
            f"read the values in {table.name(measured[0])}; set columns = {{ value = ... }} for others"
        )
    return measured[0]
