"""Tables of positions: on a plane, in space, or as latitude and longitude."""

import re

import numpy as np

from .. import limits
from ..errors import InputError, shown
from ..tables import Grid, Table, numbers
from ..topology import Floats
from .draft import Draft
from .lists import EARTH, PLANE, assume, list_table
from .places import is_in_degrees, without_fix

_DEGREES = re.compile(r"([-+\d.,]+) ?°? ?([NSEW]?)")
_DEGREE_UNIT = re.compile(r"°|[\W_]deg(?:rees)?\b", re.IGNORECASE)
_CRS = re.compile(r"\b(?:crs|srs|srid|epsg)\b", re.IGNORECASE)


def read(grid: Grid) -> Draft:
    """A row for each node. Without a column of ids, nodes are numbered from 0."""
    table = list_table(grid)
    if not table.has(PLANE) and not table.has(EARTH):
        depth = 3 if table.width > 3 and table.is_numeric(3) else 2
        unnamed = table.width == 2 or (table.width == 3 and _has_fractions(table, 0))
        assume(table, tuple("xyz"[: table.width]) if unnamed else ("node", *"xyz"[:depth]))
        if not table.has(PLANE):
            raise InputError("a list of positions needs the columns node, x and y")
    chosen = table.source.options.columns or {}
    if not table.has(EARTH) and "x" not in chosen and (sign := _sign_of_degrees(table, grid)):
        table.source.note(f"took x and y as longitude and latitude, because of {shown(sign)}")
        table.roles |= {"longitude": table.roles.pop("x"), "latitude": table.roles.pop("y")}
    geographic = table.has(EARTH) and ("latitude" in chosen or not table.has(PLANE))
    axes = [role for role in (EARTH if geographic else "xyz") if role in table.roles]
    table.roles = {role: at for role, at in table.roles.items() if role in (*axes, "node")}
    ids = _position_ids(table)
    places = np.column_stack(
        [(_degrees if geographic else Table.numbers)(table, table.roles[axis]) for axis in axes]
    )
    for axis, values in zip(axes, places.T, strict=True):
        bound = {"longitude": 360, "latitude": 90}.get(axis, limits.AMOUNT)
        table.require(table.roles[axis], ~(abs(values) > bound), f"it must be from -{bound:g} to {bound:g}")
    places[:, 2:] = np.nan_to_num(places[:, 2:])
    draft = Draft(ids, geographic=geographic)
    placed: list[int] = np.flatnonzero(~np.isnan(places).any(axis=1)).tolist()
    if geographic and without_fix([(ids[at], places[at].tolist()) for at in placed], table.source.note):
        placed = [at for at in placed if places[at].any()]
    for at in placed:
        place = places[at].tolist()
        if draft.positions.setdefault(ids[at], place) != place:
            first = table.lines[ids.index(ids[at])]
            raise table.error(
                at, f"{shown(ids[at])} has another position on line {first}; remove or rename one"
            )
    table.note_unused()
    return draft


def _sign_of_degrees(table: Table, grid: Grid) -> str | None:
    """What says that x and y are degrees: their unit, or a crs in a column or a comment."""
    header = table.header or []
    if header and _DEGREE_UNIT.search(header[table.roles["x"]]):
        return header[table.roles["x"]]
    stated = [table.cells(at)[0] for at, name in enumerate(header) if _CRS.fullmatch(name)]
    stated += [text for _, cells in grid.comments if _CRS.search(text := " ".join(cells))]
    return next(filter(is_in_degrees, stated), None)


def _has_fractions(table: Table, column: int) -> bool:
    values = (numbers.parse(cell, ".") or numbers.parse(cell, ",") or 0 for cell in table.cells(column))
    return 2 * sum(value % 1 > 0 for value in values) > len(table.rows)


def _degrees(table: Table, column: int) -> Floats:
    """Decimal degrees, with a sign or as in "12.05° S"."""
    cells = table.cells(column)
    for at, cell in enumerate(cells):
        if not cell[-1:].isdecimal() and (found := _DEGREES.fullmatch(cell)):
            cells[at] = "-" * (found[2] in ("S", "W")) + found[1]
    return table.numbers(column, cells, small=True)


def _position_ids(table: Table) -> list[str]:
    if "node" not in table.roles:
        free = [at for at in range(table.width) if at not in table.roles.values()]
        for column in free[:3]:
            cells = table.cells(column)
            if all(cells) and len(set(cells)) == len(cells) and (column == 0 or not table.is_numeric(column)):
                table.source.note(f"took {table.name(column)} as the nodes' ids")
                table.roles["node"] = column
                break
        else:
            table.source.note("there is no column of ids: numbered the nodes from 0")
            return [str(node) for node in range(len(table.rows))]
    table.restore_whole_ids(table.roles["node"])
    return table.ids(table.roles["node"])
