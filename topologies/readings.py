"""Sensor readings: a row for each reading, or a column for each sensor."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from .errors import InputError, counted, located, shown
from .logs import readings_grid
from .logs.mqtt import spread_payloads
from .series import (
    DRESSED_NUMBER,
    find_named_series,
    find_node,
    key_of,
    series_columns,
    value_column,
    value_columns,
)
from .source import Options, Source, clean_id, note_lookalikes
from .tables import Grid, Table, names
from .tables.clocks import unfold
from .tables.numbers import MISSING, is_number
from .tables.stamps import read_stamps
from .tables.times import is_clock, looks_like_date
from .text import FilePath
from .topology import Floats, Ints, id_order

_INTEL_HEADER = ["date", "time", "epoch", "mote", "temperature", "humidity", "light", "voltage"]

Name = tuple[str, ...]
"""A series' cell in each of the columns that tell series apart, or the name of its own column."""


@dataclass(frozen=True, eq=False)
class Series:
    """One sensor's readings: at least one, all finite, at strictly increasing times."""

    times: Floats
    """Seconds since the earliest stamp in the file."""
    values: Floats


@dataclass(frozen=True, eq=False)
class Readings:
    """The series in a file, in the order of ids.

    A name is a node's id, a topic or a column's name; or several such, as in "attic/temperature".
    """

    series: dict[str, Series]
    start: str | None = None
    """The earliest stamp in ISO 8601, if the times were dates."""
    notes: tuple[str, ...] = ()
    by_node: bool = False
    """Whether a column named each row's node."""


def read_readings(
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    measure: str | None = None,
) -> Readings:
    """Read a log of readings. Missing values are left out, and of a repeated stamp the last row counts.

    `measure` keeps the series that have this word in their name, such as "temperature".
    """
    with located(path):
        source = Source(path, Options(encoding=encoding, decimal=decimal, sheet=sheet, columns=columns))
        table = Table(_name_intel_columns(readings_grid(source)), names.READINGS, [["time"], ["date"]])
        _find_time(table)
        find_named_series(table)
        if "value" in table.roles:
            spread_payloads(table)
        find_node(table)
        stamps, dated, local = read_stamps(table, date_order, time_unit)
        naming = series_columns(table, stamps.tolist())
        found = _by_row(table, naming, measure) if naming else _by_column(table)
        if local:
            stamps = unfold(stamps, [rows for rows, _ in found.values()], source.note)
        first = float(stamps.min())
        # Seconds since 1970 carry rounding below a microsecond.
        stamps = np.round(stamps - first, 6) if dated else stamps - first
        raw = {name: Series(stamps[rows], values) for name, (rows, values) in found.items()}
        if measure is not None and not _is_stated(table, naming, measure):
            raw = _of_measure(raw, measure)
        measured = bool(naming) and key_of(table, naming[0]) in names.MEASURES
        series = _named(_tidy(raw, source), in_order=measured)
        note_lookalikes(series, source.note)
        return Readings(series, _iso(first) if dated else None, tuple(source.notes), "node" in table.roles)


def _iso(seconds: float) -> str | None:
    try:
        return (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat()
    except OverflowError:
        return None


def _name_intel_columns(grid: Grid) -> Grid:
    """The Intel lab's file has no header, and is known by its shape."""
    row = grid.rows[0]
    shaped = max(map(len, grid.rows[:1000])) == len(_INTEL_HEADER) and len(row) > 3
    if not (shaped and looks_like_date(row[0]) and is_clock(row[1]) and (row[2] + row[3]).isdecimal()):
        return grid
    # The full file has rows that end before the mote.
    whole = [at for at, row in enumerate(grid.rows) if len(row) > 3 and row[3]]
    if len(whole) < len(grid.rows):
        grid.source.note(f"dropped {counted(len(grid.rows) - len(whole), 'row')} without a mote")
    return Grid(
        grid.source,
        [_INTEL_HEADER, *(grid.rows[at] for at in whole)],
        [0, *(grid.lines[at] for at in whole)],
        grid.separator,
    )


def _find_time(table: Table) -> None:
    if "time" in table.roles or "date" in table.roles:
        return
    row = table.rows[0]
    free = [at for at in range(len(row)) if at not in table.roles.values()]
    dates = [at for at in free if looks_like_date(row[at])]
    clocks = [at for at in free if is_clock(row[at])]
    table.roles |= {role: found[0] for role, found in (("date", dates), ("time", clocks)) if found}
    if dates or clocks:
        return
    if table.header or table.width < 2 or 0 not in free or not is_number(row[0]):
        raise InputError('there is no time column; name one "time", or set columns = { time = ... }')
    table.source.note("there is no header: took column 1 as the time")
    table.roles["time"] = 0


def _by_row(table: Table, naming: list[int], measure: str | None) -> dict[Name, tuple[Ints, Floats]]:
    """The rows and the values of each series."""
    column = table.roles["value"] = value_column(table, measure)
    node = table.roles.get("node")
    # Only a tag of the format may be empty.
    if node is not None and node not in table.tags and naming == [node]:
        table.restore_whole_ids(node)
        parts = [table.ids(node)]
    else:
        parts = [table.cells(each) for each in naming]
    rows: dict[Name, list[int]] = {}
    for at, name in enumerate(zip(*parts, strict=True)):
        rows.setdefault(name, []).append(at)
    cells = table.cells(column)
    is_mixed = naming != [node] or bool(table.tags) or any("/" in name[0] for name in rows)
    values = table.numbers(column, _without_text(table, cells, rows) if is_mixed else cells)
    filled = (
        (at, next(filter(None, table.cells(at)), "")) for at in table.unused() if not table.is_numeric(at)
    )
    if texts := [at for at, cell in filled if cell and not looks_like_date(cell)]:
        table.source.note(
            f"ignored {', '.join(map(table.name, texts[:8]))}; "
            f"set columns = {{ series = {texts[0] + 1} }} if that tells series apart"
        )
    return {name: (np.array(own), values[own]) for name, own in rows.items()}


def _without_text(table: Table, cells: list[str], rows: dict[Name, list[int]]) -> list[str]:
    """A log of topics or entities also has switches and messages, which are no readings."""
    words = {
        cell
        for cell in set(cells)
        if not (is_number(cell) or cell.casefold() in MISSING or DRESSED_NUMBER.fullmatch(cell))
    }
    if not words or not any(map(is_number, cells)):
        return cells
    dropped = [at for at, cell in enumerate(cells) if cell in words]
    table.source.note(
        f"left out {counted(len(dropped), 'row')} of text, such as "
        f"{shown(cells[dropped[0]])} on {table.unit} {table.lines[dropped[0]]}"
    )
    for name, own in list(rows.items()):
        rows[name] = [at for at in own if cells[at] not in words]
        if not rows[name]:
            del rows[name]
    return ["" if cell in words else cell for cell in cells]


def _by_column(table: Table) -> dict[Name, tuple[Ints, Floats]]:
    series: dict[Name, tuple[Ints, Floats]] = {}
    rows = np.arange(len(table.rows))
    for number, column in enumerate(value_columns(table), 1):
        name = clean_id(table.header[column]) if table.header else str(number)
        name = "value" if name.casefold() in ("value", "_value") else name
        if (name,) in series:
            raise InputError(f"two columns are called {shown(name)}; give each sensor its own name")
        series[name,] = rows, table.numbers(column)
        table.roles[f"sensor {number}"] = column
    if "value" not in (table.source.options.columns or {}):
        table.note_unused()
    return series


def _is_stated(table: Table, naming: list[int], measure: str) -> bool:
    """Whether every series is of this measure, by the values' column or by a tag that they share."""
    shared = [
        table.cells(column)[0]
        for column in table.tags
        if column not in naming and len(set(table.cells(column))) == 1
    ]
    if "value" in table.roles:
        shared.append(key_of(table, table.roles["value"]))
    return names.key(measure) in map(names.key, shared)


def _of_measure(raw: dict[Name, Series], measure: str) -> dict[Name, Series]:
    """The series with this word in their name. Where it is a whole part of the name, that part goes."""
    wanted = measure.casefold()
    word = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
    kept = {
        tuple(part for part in name if part.casefold() != wanted) or name: series
        for name, series in raw.items()
        if wanted in map(str.casefold, name)
    }
    kept = kept or {name: series for name, series in raw.items() if word.search("/".join(name).casefold())}
    if not kept:
        listed = ", ".join(shown("/".join(name)) for name in list(raw)[:8])
        raise InputError(
            f"measure is {shown(measure)}, but no series has that word in its name; they are {listed}"
        )
    return kept


def _named(raw: dict[Name, Series], *, in_order: bool) -> dict[str, Series]:
    """By the ids of their places. The measures of one place stay in the file's order."""
    # A last part that told a series only from those without readings is not needed.
    needed = next(count for count in itertools.count(1) if len({name[:count] for name in raw}) == len(raw))
    named: dict[str, Series] = {}
    for parts in raw if in_order else sorted(raw, key=lambda name: id_order(name[0])):
        name = clean_id("/".join(filter(None, parts[:needed])) or "value")
        if named.setdefault(name, raw[parts]) is not raw[parts]:
            raise InputError(
                f"two series would be called {shown(name)}; fill in or rename what tells them apart"
            )
    return named


def _tidy(raw: dict[Name, Series], source: Source) -> dict[Name, Series]:
    tidy: dict[Name, Series] = {}
    missing = late = repeated = 0
    for name in raw:
        known = np.isfinite(raw[name].values)
        stamps, values = raw[name].times[known], raw[name].values[known]
        missing += int((~known).sum())
        if len(stamps):
            late += int((stamps < np.maximum.accumulate(stamps)).sum())
            distinct, last = np.unique(stamps[::-1], return_index=True)
            repeated += len(stamps) - len(distinct)
            tidy[name] = Series(distinct, values[::-1][last])
    if not tidy:
        raise InputError("every value is missing")
    for count, note in (
        (missing, f"left out {counted(missing, 'missing value')}"),
        (late, f"put {counted(late, 'reading')} back in order of time"),
        (repeated, f"dropped {counted(repeated, 'reading')} with a repeated stamp, keeping the last of each"),
        (len(raw) - len(tidy), f"left out {counted(len(raw) - len(tidy), 'sensor')} without any value"),
    ):
        if count:
            source.note(note)
    return tidy
