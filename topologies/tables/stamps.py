"""A table's time column, as seconds."""

import re
from typing import NamedTuple

import numpy as np

from ..errors import InputError, shown
from ..topology import Floats
from . import names, times
from .table import Table

UNIT_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
SINCE_1970 = 5e8
"""A greater number of seconds is a date, after 1985."""

_UNIT_WORDS = {"sec": "s", "seconds": "s", "minutes": "min", "hours": "h", "day": "d", "days": "d"}
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:([0-2]\d)([0-5]\d)([0-5]\d)?)?")
_DOTTED = re.compile(r"\d{1,2}\. ?\d{1,2}\. ?\d")
_SHORT_YEAR = re.compile(r"\d{1,2}[-/.]\d{1,2}[-/.]\d\d(?!\d)")
_ZONE_AT_END = re.compile(r":\d\d(?:\.\d+)? [A-Z]{3,5}$")
_SEASONS = (
    {"GMT": "+0000", "BST": "+0100"},
    {"GMT": "+0000", "IST": "+0100"},
    {"IST": "+0200", "IDT": "+0300"},
    {"CST": "-0600", "CDT": "-0500"},
    {"AST": "-0400", "ADT": "-0300"},
    {"ACST": "+0930", "ACDT": "+1030"},
    {"NZST": "+1200", "NZDT": "+1300"},
)
_SERIAL_1970, _SERIAL_1990, _SERIAL_2060 = 25_569, 32_874, 58_441


class Stamps(NamedTuple):
    """The time of each row."""

    seconds: Floats
    dated: bool
    """Whether they count from 1970."""
    local: bool = False
    """Whether they are dates without a zone, whose clock may have been put back."""


def read_stamps(table: Table, date_order: str | None, time_unit: str | None) -> Stamps:
    """The times in the column of that role, and of the date."""
    if date_order not in (None, *times.ORDERS):
        raise InputError(f"date_order is {shown(date_order)}; it must be one of {', '.join(times.ORDERS)}")
    if time_unit not in (None, *UNIT_SECONDS):
        raise InputError(f"time_unit is {shown(time_unit)}; it must be one of {', '.join(UNIT_SECONDS)}")
    column = table.roles["time" if "time" in table.roles else "date"]
    cells = table.cells(column)
    table.require(column, [bool(cell) for cell in cells], "every row needs its time")
    if "date" in table.roles and times.is_clock(cells[0]):
        days = table.cells(table.roles["date"])
        table.require(table.roles["date"], [bool(day) for day in days], "every row needs its date")
        if table.is_numeric(table.roles["date"]):
            serials = table.numbers(table.roles["date"])
            if are_day_numbers(serials):
                days = (serials.astype(np.int64) - _SERIAL_1970).astype("datetime64[D]").astype(str).tolist()
        # A workbook gives a date as its midnight.
        cells = [f"{day.removesuffix('T00:00:00')} {cell}" for day, cell in zip(days, cells, strict=True)]
    elif time_unit is None and all(map(_COMPACT.fullmatch, cells)):
        cells = [
            f"{c[:4]}-{c[4:6]}-{c[6:8]} {c[8:10] or '00'}:{c[10:12] or '00'}:{c[12:] or '00'}" for c in cells
        ]
    elif table.is_numeric(column):
        return _from_numbers(table, column, time_unit)
    cells = _with_known_zones(table, cells)
    stamps = _from_dates(table, cells, date_order)
    if times.is_clock(cells[0]):
        return Stamps(_past_midnight(table, stamps), dated=False)
    return Stamps(stamps, dated=True, local=not times.has_zone(cells[0]))


def _with_known_zones(table: Table, cells: list[str]) -> list[str]:
    """An abbreviation with several meanings is told by its summer's or winter's, and alone changes no gap."""
    if not _ZONE_AT_END.search(cells[0]):
        return cells
    zones = {cell.rpartition(" ")[2] for cell in cells}
    hours = next((each for each in _SEASONS if zones == each.keys()), None)
    if hours is None and len(zones) == 1 and not times.looks_like_date(cells[0]):
        table.source.note(f"the zone {shown(zones.pop())} is not known: took the times as UTC")
        return [f"{cell.rpartition(' ')[0]} UTC" for cell in cells]
    parts = (cell.rpartition(" ") for cell in cells)
    return cells if hours is None else [f"{time} {hours[zone]}" for time, _, zone in parts]


def are_day_numbers(values: Floats) -> bool:
    """Whether these numbers could be a spreadsheet's dates, from 1990 to 2060."""
    return bool(values.min() >= _SERIAL_1990 and values.max() <= _SERIAL_2060)


def _past_midnight(table: Table, stamps: Floats) -> Floats:
    """Times of day that only ever go back by more than half a day have run on into the next one."""
    day = UNIT_SECONDS["d"]
    nodes = table.cells(table.roles["node"]) if "node" in table.roles else [""] * len(stamps)
    rows: dict[str, list[int]] = {}
    for at, node in enumerate(nodes):
        rows.setdefault(node, []).append(at)
    for own in rows.values():
        steps = np.diff(stamps[own])
        if (steps < 0).any() and (steps[steps < 0] < -day / 2).all():
            stamps[own[1:]] += day * np.cumsum(steps < 0)
            table.source.note("the times of day pass midnight: took the later rows as the next day's")
    return stamps


def _from_numbers(table: Table, column: int, unit: str | None) -> Stamps:
    values = table.numbers(column)
    table.require(column, abs(values) < 1e20, "a time must be a number or a date")
    heading = table.header[column].casefold() if table.header else ""
    if unit is None and (words := re.findall("[a-z]+", heading)):
        unit = _UNIT_WORDS.get(words[-1], words[-1] if words[-1] in UNIT_SECONDS else None)
    serial = are_day_numbers(values)
    if serial and (unit == "d" or (unit is None and ("date" in names.key(heading) or (values % 1).any()))):
        if unit is None:
            table.source.note('took the times as a spreadsheet\'s day numbers; if not, set time_unit = "s"')
        return Stamps(np.round((values - _SERIAL_1970) * UNIT_SECONDS["d"], 3), dated=True, local=True)
    if serial and unit is None:
        table.source.note('took the times as seconds; for a spreadsheet\'s day numbers, set time_unit = "d"')
    if unit is None:
        # Counted from 1970, recent times have a size that tells their unit.
        unit = next((u for u in ("ns", "us", "ms") if values.min() * UNIT_SECONDS[u] > SINCE_1970), "s")
        if unit != "s":
            table.source.note(f"took the times as {unit} since 1970; if not, set time_unit")
    values = values * UNIT_SECONDS[unit]
    return Stamps(values, dated=bool(values.min() > SINCE_1970 and values.max() < 5e9))


def _from_dates(table: Table, cells: list[str], order: str | None) -> Floats:
    if order:
        orders = [order]
    elif _DOTTED.match(cells[0]):
        orders = ["dmy"]
    elif cells[0][:4].isdecimal() and all(cell[:4].isdecimal() for cell in cells):
        orders = ["ymd"]
    else:
        orders = ["dmy", "mdy"]
    readings = [np.array([times.seconds(cell, each) for cell in cells], dtype=np.float64) for each in orders]
    faults = [np.flatnonzero(np.isnan(reading)) for reading in readings]
    whole = [reading for reading, fault in zip(readings, faults, strict=True) if not len(fault)]
    if not whole:
        at = int(min(faults, key=len)[0])
        raise table.error(
            at,
            f"{shown(cells[at])} is no date like the others; write it as 2024-01-31 14:00, or set date_order",
        )
    for at in np.flatnonzero(whole[0] != whole[-1])[:1].tolist():
        raise table.error(
            at, f'{shown(cells[at])} may have the day or the month first; set date_order = "dmy" or "mdy"'
        )
    if order is None and _SHORT_YEAR.match(cells[0]):
        table.source.note(f'took the year to be last in {shown(cells[0])}; if not, set date_order = "ymd"')
    return whole[0]
