"""Tables of links, with weights or with measured delivery rates."""

from collections import Counter

import numpy as np

from ..errors import InputError, counted
from ..source import clean_id
from ..tables import Grid, Table, names
from ..tables.header import find_column
from ..topology import Floats
from .draft import Draft, add_reverse_links
from .lists import ARROWS, ENDS, assume, is_two_way, list_table


def read(grid: Grid) -> Draft:
    """A row for each link. A row without a target is a node without links."""
    table = list_table(grid)
    if not table.has(ENDS):
        assume(table, (*ENDS, "weight")[: 3 if table.width > 2 and table.is_numeric(2) else 2])
    table.roles.pop("delivery", None)
    if not table.header:
        _require_even_rows(table)
    return _links(table)


def _require_even_rows(table: Table) -> None:
    """Without a header, only its even shape shows that a text is a list of links at all."""
    widths = [len(row) for row in table.rows]
    usual = Counter(widths).most_common(1)[0][0]
    for at, width in enumerate(widths):
        if width != usual and (width > 1 or usual == 1):
            raise table.error(
                at,
                f"{counted(width, 'cell')} where most rows have {usual}, so this is no list of links; add a "
                'header, or set format = "adjacency-list" if each row is a node and its neighbours',
            )


def is_adjacency_list(grid: Grid) -> bool:
    """networkx puts the time in a comment above one, and people put a colon after each row's node."""
    return _has_colons(grid) or any(cells[:1] == ["GMT"] for _, cells in grid.comments[:3])


def _has_colons(grid: Grid) -> bool:
    return all(row[0].endswith(":") for row in grid.rows) and not any(
        cell.endswith(":") for row in grid.rows for cell in row[1:]
    )


def drop_notation(grid: Grid) -> None:
    """Drop what is written round links: an arrow between their ends, and a first line that counts them."""
    if all(len(row) > 2 and row[1] in ARROWS for row in grid.rows):
        grid.rows = [[row[0], *row[2:]] for row in grid.rows]
    first = grid.rows[0]
    if len(first) != 2 or first[1] != str(len(grid.rows) - 1) or grid.source.options.radius is not None:
        return
    rows, note = grid.rows[1:], grid.source.note
    ends = {cell for row in rows for cell in row[:2]}
    count = int(first[0]) if first[0].isdecimal() and len(first[0]) < 10 else 0
    if not 0 < len(ends) <= count <= 2 * len(ends):
        return
    numbered = [str(node + ("0" not in ends)) for node in range(count)]
    if (count > len(ends) or not ends.isdisjoint(first)) and not ends <= set(numbered):
        return
    # Where both counts are also nodes, it tells if the list starts from its lowest node, or has that link.
    evident = numbered[0] in rows[0] or first in rows or first[::-1] in rows
    if ends.issuperset(first) and len(rows[-1]) == 2 and not evident:
        note(f"took line {grid.lines[0]} as a link; if it is the numbers of nodes and links, remove it")
        return
    note(
        f'took line {grid.lines[0]} as the numbers of nodes and links; if it is a link, set format = "links"'
    )
    lone = [[node] for node in numbered if node not in ends and count > len(ends)]
    grid.rows, grid.lines = rows + lone, grid.lines[1:] + grid.lines[:1] * len(lone)


def read_adjacency_list(grid: Grid) -> Draft:
    """A row for each node: its id, then its neighbours'."""
    rows = [[row[0][:-1], *row[1:]] for row in grid.rows] if _has_colons(grid) else grid.rows
    rows = [[clean_id(row[0]), *(clean_id(cell) for cell in row[1:] if cell)] for row in rows]
    links = [(row[0], neighbour) for row in rows for neighbour in row[1:]]
    return Draft([row[0] for row in rows], links, directed=is_two_way(links))


def read_delivery(grid: Grid) -> Draft:
    """A row for each direction of a link, or one with `delivery_back` for both."""
    table = list_table(grid)
    if not table.has((*ENDS, "delivery")):
        assume(table, (*ENDS, "delivery"))
    if "delivery" not in table.roles:
        raise InputError("a table of delivery rates needs the columns source, target and delivery")
    draft = _links(table)
    draft.delivery = delivery_rates(table, table.roles["delivery"])
    if "delivery_back" in table.roles:
        draft.delivery = np.append(draft.delivery, delivery_rates(table, table.roles["delivery_back"]))
        add_reverse_links(draft)
    return draft


def delivery_rates(table: Table, column: int) -> Floats:
    """A column of rates, written as fractions or as percentages."""
    cells = table.cells(column)
    rates = table.numbers(column, [cell.removesuffix("%").strip() for cell in cells], small=True)
    if any(cell.endswith("%") for cell in cells) or 2 * (rates > 1).sum() > (rates > 0).sum():
        table.source.note(f"took {table.name(column)} as percentages")
        rates /= 100
    table.require(column, ~((rates < 0) | (rates > 1)), "a delivery rate is from 0 to 1")
    return rates


def _links(table: Table) -> Draft:
    if not table.has(ENDS):
        raise InputError("a list of links needs two columns, source and target")
    source, target = (table.roles[role] for role in ENDS)
    table.restore_whole_ids(source, target)
    nodes = table.ids(source)
    lone = [not cell for cell in table.cells(target)]
    if any(lone):
        bare = np.array([sum(map(bool, row)) == 1 for row in table.rows])
        table.require(target, bare | np.logical_not(lone), "a link needs two ends")
        first = table.lines[lone.index(True)]
        table.source.note(
            f"took {counted(sum(lone), 'row')} without a target as a node, the first on line {first}"
        )
        table.keep([not alone for alone in lone])
    links = list(zip(table.ids(source), table.ids(target), strict=True))
    draft = Draft(nodes, links, _weights(table), directed=is_two_way(links))
    table.roles = {role: at for role, at in table.roles.items() if role not in names.POSITIONS}
    if table.source.options.weight != "hops":
        table.note_unused("; set weight to use another column")
    return draft


def _weights(table: Table) -> Floats | None:
    wanted = table.source.options.weight
    if wanted in ("hops", "distance", "etx") and wanted not in map(names.key, table.header or ()):
        return None
    if wanted not in (None, "weight"):
        table.roles["weight"] = find_column(table.header, table.width, wanted)
    if "weight" not in table.roles:
        return None
    column = table.roles["weight"]
    weights = table.numbers(column)
    if len(weights) and np.isnan(weights).all():
        table.source.note(f"{table.name(column)} is empty: counted hops")
        return None
    rule = 'a weight must be a number that is not negative (or set weight = "hops")'
    table.require(column, np.isfinite(weights) & (weights >= 0), rule)
    return weights
