"""From records with named fields to a grid."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .. import limits
from ..errors import InputError
from ..source import Source
from ..tables import Grid

Record = tuple[int, Mapping[str, str]]
"""A record's fields, after its line or its number."""


def grid_of(
    source: Source, records: Iterable[Record], tags: Iterable[str] | None = None, unit: str = "line"
) -> Grid:
    """A column for each field that any record has. `tags` is read after `records`."""
    column: dict[str, int] = {}
    rows: list[list[str]] = []
    lines: list[int] = []
    for line, fields in records:
        for name in fields:
            column.setdefault(name, len(column))
        limits.at_most(len(column), limits.COLUMNS, "columns or more")
        limits.at_most(len(column) * len(rows), limits.CELLS, "cells or more")
        rows.append([fields.get(name, "").strip() for name in column])
        lines.append(line)
    if not column:
        raise InputError("the file has no rows with a number in them")
    return Grid(
        source,
        [list(column), *rows],
        [0, *lines],
        separator=",",
        headed=True,
        unit=unit,
        tags=None if tags is None else frozenset(tags),
    )


def flattened(value: Mapping[str, Any]) -> dict[str, str]:
    """The plain values of a JSON object by their names, or by their paths where a name is there twice."""
    leaves = list(_leaves(value, ()))
    tally = Counter(path[-1] for path, _ in leaves)
    return {path[-1] if tally[path[-1]] == 1 else ".".join(path): text for path, text in leaves}


def _leaves(value: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    for name, inner in value.items():
        if isinstance(inner, dict):
            yield from _leaves(inner, (*path, name))
        elif not isinstance(inner, list):
            yield (*path, name), "" if inner is None else str(inner)
