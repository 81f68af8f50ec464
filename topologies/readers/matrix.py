"""Adjacency and distance matrices, with or without the nodes' ids along their edges."""

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import InputError
from ..source import clean_id
from ..tables import Columns, Grid
from ..tables.numbers import is_number, parse
from .draft import Draft
from .lists import names_a_list

_TITLE_ROWS = 10
_WIDEST_LIST = 8
_TRUTHS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class _Layout:
    start: int
    """The first row of numbers."""
    heads: list[str] | None
    """The ids above the columns."""
    labelled: bool
    """Whether each row starts with its id."""


def matches(grid: Grid) -> bool:
    """Whether the cells make a square. A short list can do so by chance, so more is asked of a small one."""
    if grid.source.options.columns:
        return False
    layout = _layout(grid)
    if layout is None:
        return _is_misshapen(grid)
    if layout.heads and layout.labelled:
        return True
    if layout.heads and names_a_list(layout.heads):
        return False
    # The last rows of a list can make a square; those above it are then no titles.
    above = grid.rows[: layout.start - bool(layout.heads)]
    if any(len(row) == len(grid.rows[-1]) and all(map(is_number, row[1:])) for row in above if row[1:]):
        return False
    rows = [row[layout.labelled :] for row in grid.rows[layout.start :]]
    # A row that is too long deserves a matrix's error.
    if len(rows) > _WIDEST_LIST or max(map(len, rows)) > len(rows):
        return True
    if any(cell.casefold() in _TRUTHS for cell in rows[0]):
        return True
    square = np.zeros((len(rows), len(rows)))
    for at, row in enumerate(rows):
        square[at, : len(row)] = [parse(cell, ".") or parse(cell, ",") or 0 for cell in row]
    square = np.nan_to_num(square, posinf=0, neginf=0)
    symmetric, binary = np.array_equal(square, square.T), set(square.flat) <= {0, 1}
    hollow = not square.diagonal().any()
    if len(rows) > 3:
        return symmetric or binary or hollow
    # As a list, three hollow rows end in a link that weighs nothing; but they may well be positions.
    three = len(rows) == 3 and grid.source.options.radius is None
    return (hollow and (symmetric or binary or three)) or (three and symmetric and binary)


def _is_misshapen(grid: Grid) -> bool:
    """Whether this is a matrix with a row or a column too many, which deserves a matrix's error."""
    corner, *heads = grid.rows[0]
    shared = set(heads).intersection(row[0] for row in grid.rows[1:])
    wide = len(heads) >= _WIDEST_LIST and all(map(is_number, grid.rows[0]))
    return wide or (not corner and len(shared) >= max(2, len(heads) - 1))


def _is_entry(cell: str) -> bool:
    return is_number(cell) or cell.casefold() in _TRUTHS or parse(cell, ".") is not None


def _layout(grid: Grid) -> _Layout | None:
    rows = grid.rows
    if len(rows) > limits.COLUMNS + _TITLE_ROWS:
        return None
    for top, first in enumerate(rows[:_TITLE_ROWS]):
        below = rows[top + 1 :]
        size = len(below)
        if not size:
            break
        widest = max(map(len, below))
        labels = {row[0] for row in below}
        mirrored = len(labels) == size > 1 and len(first) <= size + 1 and set(first[-size:]) == labels
        # Without ids, a symmetric matrix mirrors its first column too, but has a number in the corner.
        if mirrored and (not is_number(first[0]) if len(first) > size else widest > size):
            return _Layout(top + 1, first[-size:], True)
        entries = all(map(_is_entry, below[0][1:])) and all(map(_is_entry, below[-1][1:]))
        if not first[0] and len(set(first)) == len(first) > 2 and not _lacks_diagonal(rows[top:]):
            return _under_other_heads(first[1:], below, top + 1)
        lower = size > 1 and all(len(row) == at for at, row in enumerate(rows[top:], 1))
        if entries and lower and all(parse(row[-1], ".") == 0 for row in rows[top:]):
            return _Layout(top, None, False)
        if entries and len(set(first)) == len(first) == size == widest > 1 and _is_entry(below[-1][0]):
            return _Layout(top + 1, first, False)
        if entries and len(first) > 1 and all(map(_is_entry, first[1:])):
            if len(first) == widest == size + 1 and _is_entry(first[0]):
                return _Layout(top, None, False)
            if len(first) == widest == size + 2 and len(labels - {first[0]}) == size:
                return _Layout(top, None, True)
            if all(map(is_number, first)):
                break
    return None


def _lacks_diagonal(rows: list[list[str]]) -> bool:
    return len(rows) == len(rows[0]) and not any(row[at] for at, row in enumerate(rows) if at < len(row))


def _under_other_heads(heads: list[str], rows: list[list[str]], start: int) -> _Layout | None:
    """An empty corner says that ids run along both edges. Those of the rows count, if the order is one."""
    ids = [row[0] for row in rows]
    if len(heads) != len(ids) or names_a_list(heads):
        return None
    known = set(ids)
    moved = any(head in known and head != name for head, name in zip(heads, ids, strict=True))
    return None if moved else _Layout(start, None, True)


def read(grid: Grid) -> Draft:
    """An entry that is 0, empty, infinite or past the radius is no link. Without ids, nodes count from 0."""
    layout = _layout(grid)
    if layout is None:
        raise InputError(
            "a matrix needs as many rows as columns, and the same ids along both edges; remove other rows "
            'and columns, or set format = "links" or "positions" if it is a list'
        )
    radius = grid.source.options.radius
    table = Columns(grid, layout.start)
    size = len(table.rows)
    for at, row in enumerate(table.rows):
        if len(row) > size + layout.labelled:
            raise table.error(
                at, f"the row has {len(row) - layout.labelled} entries, and the matrix {size} rows"
            )
    heads = [clean_id(head) for head in layout.heads] if layout.heads else None
    ids = table.ids(0) if layout.labelled else heads or [str(node) for node in range(size)]
    whole = table.whole_ids(ids)
    ids, heads = [whole.get(each, each) for each in ids], heads and [whole.get(each, each) for each in heads]
    links: list[tuple[str, str]] = []
    weights: list[float] = []
    truths = any(cell.casefold() in _TRUTHS for cell in table.rows[-1][layout.labelled :])
    for column, target in enumerate(heads or ids, layout.labelled):
        cells = table.cells(column)
        values = table.numbers(
            column, [_TRUTHS.get(cell.lower(), cell) for cell in cells] if truths else cells
        )
        table.require(column, ~(values < 0), "write 0 or nothing for no link")
        linked = np.flatnonzero(np.isfinite(values) & (values > 0) & (values <= (radius or np.inf)))
        links += [(ids[row], target) for row in linked.tolist()]
        weights += values[linked].tolist()
        limits.at_most(len(links), limits.LINKS, "links or more")
    if not heads and not layout.labelled:
        grid.source.note("read the table as a matrix, and numbered its nodes from 0")
    chosen = weights if grid.source.options.weight in (None, "weight", "distance") else None
    return Draft(ids, links, chosen, directed=True, within_radius=radius is not None)
