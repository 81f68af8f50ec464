"""Telling a table of links from one of delivery rates or of positions."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError, shown
from ..tables import Grid, Table, names
from ..tables.numbers import is_number
from ..tables.times import looks_like_date
from ..topology import Topology

ENDS = ("source", "target")
PLANE = ("x", "y")
EARTH = ("longitude", "latitude")
ARROWS = ("-", "--", "->", "-->", "<->", "→", "↔")

_ROLES = {**names.LINKS, "delivery_back": ("deliveryback",), **names.POSITIONS}
_OF_OTHER_TABLES = {
    name
    for role, synonyms in {**names.DEMAND, **names.READINGS}.items()
    if role not in ("node", "value", "capacity")
    for name in synonyms
} - {"count", "key", "keys", "path"}


def list_table(grid: Grid) -> Table:
    """The table, with whichever roles of links and positions its header names."""
    return Table(grid, _ROLES, [ENDS, PLANE, EARTH])


def names_a_list(header: Sequence[str]) -> bool:
    """Whether these are the names of a list's columns."""
    keys = set(map(names.key, header))
    # The nodes of a wide matrix may be named by all the letters.
    keys = {
        key for key in keys if len(key) > 1 or len(header) <= len(_ROLES) or keys.intersection(names.NODE)
    }
    return any(all(keys.intersection(_ROLES[role]) for role in need) for need in (ENDS, PLANE, EARTH))


def has_known_header(grid: Grid) -> bool:
    """Whether a list's header stands above the rows, as a row or as a comment. It outranks their shape."""
    width, firsts = grid.usual_width, {row[0] for row in grid.rows[:200]}
    above = [cells for line, cells in grid.comments if line < grid.lines[0] and len(cells) == width]
    for cells in (*above[-3:], *grid.rows[:10]):
        # A matrix may have nodes called x and y, and then has a row for each.
        if names_a_list(cells) and not firsts.issuperset(cells[1:]) and not any(map(is_number, cells)):
            return not any(row[1] in ARROWS for row in grid.rows[-1:] if len(row) > 2)
    return False


def assume(table: Table, roles: Sequence[str]) -> None:
    """Give the columns these roles in order, where names did not."""
    chosen = table.source.options.columns or {}
    table.roles = {role: at for role, at in table.roles.items() if role in chosen or role in roles[2:]}
    free = [at for at in range(table.width) if at not in table.roles.values()]
    table.roles |= dict(zip([role for role in roles if role not in table.roles], free, strict=False))
    order = ", ".join(sorted(table.roles, key=table.roles.__getitem__))
    reason = "the header's names are unknown" if table.header else "there is no header"
    table.source.note(f"{reason}: took the columns as {order}; set format or columns if that is wrong")


def kind(grid: Grid) -> str:
    """Which of "links", "delivery" and "positions" the table is, by its header or else by its shape."""
    table = list_table(grid)
    if table.has(ENDS):
        return "delivery" if "delivery" in table.roles else "links"
    if table.has(PLANE) or table.has(EARTH):
        return "positions"
    if _is_something_else(table):
        found = ", ".join(map(shown, (table.header or table.rows[0])[:8]))
        raise InputError(
            f"this is no network: its columns are {found}. Links need source and target; positions need "
            "node, x and y, or latitude and longitude. Rename the columns, or set columns"
        )
    if _ends_may_come_second(table):
        first, second, third = map(table.name, range(3))
        raise InputError(
            f"the header's names are unknown, and {second} and {third} may be the ends of links, after "
            f"{first}; set columns = {{ source = 2, target = 3 }}, or whichever they are"
        )
    if _holds_positions(table):
        return "positions"
    return "delivery" if "delivery" in table.roles or _holds_rates(table) else "links"


def _is_something_else(table: Table) -> bool:
    if table.width < 2 or any(map(looks_like_date, table.rows[0][:2])):
        return True
    if not table.header:
        # Prose and logs have further words in a row, and no word twice in their first two places.
        ends = [cell for row in table.rows for cell in row[:2]]
        wordy = table.width > 2 and not table.is_numeric(2)
        return wordy and len(table.rows) > 1 and len(set(ends)) == len(ends)
    if table.roles.keys() & {*ENDS, *PLANE, *EARTH} or _OF_OTHER_TABLES.intersection(
        map(names.key, table.header)
    ):
        return True
    # Under unknown names, the two ends of links must at least have a node in common.
    return set(table.cells(0)).isdisjoint(table.cells(1)) and not table.is_numeric(2)


def _ends_may_come_second(table: Table) -> bool:
    """Whether the first column may number or measure the links, and the next two make a network."""
    options = table.source.options
    if not table.header or table.width < 3 or options.radius is not None or options.columns:
        return False
    firsts, seconds, thirds = map(table.cells, range(3))
    if len(set(firsts)) < len(firsts) and not set(firsts).isdisjoint(seconds) and "." not in "".join(firsts):
        return False
    links = [(u, v) for u, v in zip(seconds, thirds, strict=True) if u and v and u != v]
    if len(links) < 0.9 * len(firsts) or any("." in cell for cell in thirds if is_number(cell)):
        return False
    index = {end: at for at, end in enumerate({*seconds, *thirds})}
    pairs = np.array([(index[u], index[v]) for u, v in links], dtype=np.int64)
    largest = len(Topology.from_indices(list(map(str, range(len(index)))), pairs).components()[0])
    return not set(seconds).isdisjoint(thirds) and 4 * largest > 3 * len(index)


def _holds_positions(table: Table) -> bool:
    firsts, seconds = table.cells(0), table.cells(1)
    if not table.is_numeric(1):
        return False
    with_radius = table.source.options.radius is not None
    if table.width == 2:
        return table.is_numeric(0) and (
            with_radius or 2 * sum("." in cell for cell in seconds) > len(seconds)
        )
    if len(set(firsts)) < len(firsts) or not table.is_numeric(2):
        return False
    # With one link from each node, a connected network has at most one target that is no source: its root.
    strangers = set(seconds) - set(firsts)
    return with_radius or len(strangers) > max(1, len(set(seconds)) / 5) or _is_lattice(table)


def _is_lattice(table: Table) -> bool:
    """Whole coordinates are also ids. They fill a rectangle, and as links one is a loop or weighs nothing."""
    xs, ys = table.cells(1), table.cells(2)
    columns, rows = len(set(xs)), len(set(ys))
    filled = min(columns, rows) > 1 and len(set(zip(xs, ys, strict=True))) == len(xs) == columns * rows
    return filled and ("0" in ys or any(row[0] == x for row, x in zip(table.rows, xs, strict=True)))


def is_two_way(links: Sequence[tuple[str, str]]) -> bool:
    """Whether most links are listed in both directions."""
    distinct = {(u, v) for u, v in links if u != v}
    return 2 * sum((v, u) in distinct for u, v in distinct) > len(distinct)


def _holds_rates(table: Table) -> bool:
    """Whether the third column is fractions that differ with the direction, as in the Intel lab's table."""
    if table.width != 3 or "weight" in table.roles or not table.is_numeric(2):
        return False
    values = table.numbers(2)
    if (values < 0).any() or (values > 1).any():
        return False
    links = list(zip(table.cells(0), table.cells(1), strict=True))
    rate = dict(zip(links, np.nan_to_num(values).tolist(), strict=True))
    return is_two_way(links) and any(rate.get((v, u), value) != value for (u, v), value in rate.items())
