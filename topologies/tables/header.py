"""Finding the header among titles and comments, and the column that plays each role."""

from collections.abc import Collection, Mapping, Sequence

from ..errors import InputError, shown
from . import names
from .grid import Grid
from .numbers import MISSING, is_number
from .times import looks_like_date

_SEARCHED_ROWS = 60


def find_header(
    grid: Grid, roles: names.Roles, needs: Sequence[Collection[str]], chosen: Mapping[str, str | int]
) -> tuple[list[str] | None, int]:
    """The header if there is one, and the index of the first row below it and any title.

    A header is known by having all the roles of one of `needs`, or else by being unlike the rows below it.
    """
    meaning = {name: role for role, synonyms in roles.items() for name in synonyms}
    meaning |= {names.key(name): role for role, name in chosen.items() if isinstance(name, str) and name}
    width = grid.usual_width

    def roles_in(row: list[str]) -> set[str]:
        return {meaning[key] for key in map(names.key, row) if key in meaning}

    def score(row: list[str]) -> tuple[int, bool]:
        found = roles_in(row)
        if not any(found.issuperset(need) for need in needs):
            return 0, False
        # Only sensors, beside a time column, are ever named by numbers.
        is_data = any(map(looks_like_date, row)) or ("value" not in roles and any(map(is_number, row)))
        return 0 if is_data else len(found), len(row) >= width

    top = grid.rows[:_SEARCHED_ROWS]
    scores = [score(row) for row in top]
    at = scores.index(max(scores))
    # In a list of links between nodes named by letters, "u,v" and "x,y" are rows like any other.
    lettered = all(len(cell) < 2 for row in top[at : at + 2] for cell in row) and not _has_values(top[-1])
    if scores[at][0] and not (lettered and at and len(top[at - 1]) == width):
        return top[at], at + 1

    start = next((at for at in range(len(top)) if not _is_title(top[at], top[at + 1 :], width)), 0)
    if 2 * start > len(grid.rows):
        start = 0
    for line, comment in reversed(grid.comments):
        if line < grid.lines[start] and len(comment) == width and score(comment)[0]:
            return comment, start
    first, below = top[start], grid.rows[start + 1 :]
    if below and not _has_values(first):
        suspect = len(below) > 2 or bool(roles_in([cell for cell in first if len(cell) > 1]))
        if _heads_values(first, below[:5]) or (suspect and _is_stranger(first, below)):
            return first, start + 1
    return None, start


def _has_values(row: list[str]) -> bool:
    return any(is_number(cell) or looks_like_date(cell) for cell in row)


def _is_title(row: list[str], below: list[list[str]], width: int) -> bool:
    """Whether a row above a table without a known header is a lone cell, or words that do not fit it."""
    if sum(map(bool, row)) == 1:
        return width > 1
    fits = any(len(other) == len(row) for other in below)
    return not fits and not _has_values([row[0], row[-1]]) and _is_stranger(row, below)


def _is_stranger(row: list[str], below: list[list[str]]) -> bool:
    """Whether no cell of a row is seen again. As a link it would be cut off from the whole network."""
    return len(row) > 1 and all(map(frozenset(filter(None, row)).isdisjoint, below))


def _heads_values(row: list[str], below: list[list[str]]) -> bool:
    return any(
        cell.casefold() not in MISSING and all(_has_values(other[at : at + 1]) for other in below)
        for at, cell in enumerate(row)
    )


def match_roles(
    header: list[str] | None, width: int, roles: names.Roles, chosen: Mapping[str, str | int]
) -> dict[str, int]:
    """The column of each role that has one: the user's choice, or else its most telling name."""
    for role in chosen:
        if role not in roles:
            raise InputError(f"columns has the key {shown(role)}; here its keys are {', '.join(roles)}")
    # An empty name says that no column plays the role.
    found = {role: find_column(header, width, name) for role, name in chosen.items() if name != ""}
    keys = [names.key(name) for name in header or ()]
    for role, synonyms in roles.items():
        free = [at for at, key in enumerate(keys) if key in synonyms and at not in found.values()]
        if role in chosen or not free:
            continue
        best = min(free, key=lambda at: synonyms.index(keys[at]))
        twins = [at + 1 for at in free if keys[at] == keys[best]]
        if len(twins) > 1:
            raise InputError(
                f"columns {twins[0]} and {twins[1]} are both called {shown(keys[best])}; "
                f"choose one with columns = {{ {role} = {twins[0]} }}"
            )
        found[role] = best
    return found


def find_column(header: list[str] | None, width: int, name: str | int) -> int:
    """The index of the column with this name, or this number counting from 1."""
    if isinstance(name, str):
        for fold in (str, str.casefold, names.key):
            for at, cell in enumerate(header or ()):
                if cell and fold(cell) == fold(name):
                    return at
    elif 1 <= name <= width:
        return name - 1
    known = ", ".join(map(shown, header[:20])) if header else f"unnamed, numbered 1 to {width}"
    raise InputError(f"there is no column {shown(name)}; the columns are {known}")
