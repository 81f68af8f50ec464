"""InfluxDB's CSV, annotated or not, and its line protocol. Each field of each set of tags is a series."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..errors import InputError, shown
from ..source import Source
from ..tables import Grid, read_grid
from ..tables.numbers import MISSING, is_number
from .rows import Record, grid_of

_ANNOTATION = re.compile(
    r'^"?#(?:datatype|group)"?(?:[,;\t]| (?:measurement|tag|dateTime|double))', re.MULTILINE
)
_FLUX_HEADER = re.compile(r'\A"?"?[,;\t]?"?result"?[,;\t]"?table"?[,;\t]')
_NOT_DATA = ("", "table", "_start", "_stop")

_NAME = r"(?:[^\s,=\\]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[^\s,"]++'
_POINT = re.compile(
    rf"((?:[^\s,\\]|\\.)++)((?:,{_NAME}={_NAME})*+) +({_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)"
    r"(?: +(-?\d+))?"
)
_PAIR = re.compile(rf"({_NAME})=({_VALUE})")
_TAG = re.compile(rf"({_NAME})=({_NAME})")
_ESCAPED = re.compile(r"\\([ ,=])")
_STATEMENT = ("CREATE DATABASE ", "CREATE RETENTION ")


def melted(
    time: str, own: Mapping[str, str], fields: Mapping[str, str], tags: set[str], *, text_is_tag: bool = False
) -> Iterator[dict[str, str]]:
    """A record for each field of one point, whose tags are `own`. Their names are added to `tags`."""
    filled = {name: value for name, value in fields.items() if value.casefold() not in MISSING}
    if text_is_tag:
        own = {**own, **{name: value for name, value in filled.items() if not is_number(value)}}
    tags.update(own)
    for name, value in filled.items():
        if name not in own:
            yield {"_time": time, "_field": name, "_value": value, **own}


def is_flux_csv(source: Source) -> bool:
    """Whether there are annotations, or the columns with which every Flux table starts."""
    return not source.is_workbook and bool(
        _ANNOTATION.search(source.text, 0, 20_000) or _FLUX_HEADER.match(source.head)
    )


def read_flux_csv(source: Source) -> Grid:
    """Each table of the file has its own annotations and header."""
    grid = read_grid(source, comments=False)
    tags = {"_field"}
    return replace(grid_of(source, _flux_records(grid, tags), tags), separator=grid.separator)


def _flux_records(grid: Grid, tags: set[str]) -> Iterator[Record]:
    notes: dict[str, list[str]] = {}
    header: list[str] | None = None
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if row[0].startswith("#"):
            notes = notes if header is None else {}
            # In a file that is meant for writing, the first column's annotation follows a space.
            name, _, first = row[0].partition(" ")
            notes[name], header = [first, *row[1:]], None
        elif (
            header is None
            or row == header
            or row[:3] == ["", "result", "table"]
            or row[:2] == ["result", "table"]
        ):
            header = row
        elif header[:3] == ["", "error", "reference"]:
            raise InputError(f"line {line}: the query failed with {shown(' '.join(row))}; export it again")
        else:
            yield from ((line, record) for record in _flux_row(header, notes, row, tags))


def _flux_row(
    header: list[str], notes: dict[str, list[str]], row: list[str], tags: set[str]
) -> Iterator[dict[str, str]]:
    kinds, groups, defaults = (
        dict(enumerate(notes.get(name, ()))) for name in ("#datatype", "#group", "#default")
    )
    time, own, fields = "", dict[str, str](), dict[str, str]()
    for at, name in enumerate(header):
        cell, kind = (row[at] if at < len(row) else "") or defaults.get(at, ""), kinds.get(at, "")
        if name == "_time" or (
            "_time" not in header and (name in ("time", "_stop") or kind[:8] == "dateTime")
        ):
            time = cell
        elif name in _NOT_DATA or kind.startswith(("ignore", "dateTime")):
            continue
        elif name == "_value":
            fields[name] = cell
        elif (
            "_value" in header
            or name == "result"
            or groups.get(at) == "true"
            or kind in ("tag", "measurement")
        ):
            own[name] = cell
        else:
            fields[name] = cell
    if "_value" in fields:
        tags.update(own)
        yield {"_time": time, **fields, **own}
    else:
        yield from melted(time, own, fields, tags, text_is_tag=not kinds or "true" not in groups.values())


def is_line_protocol(source: Source) -> bool:
    """Whether the first line, below the statements of an export, is a point."""
    lines = (line.strip() for line in source.head.split("\n", 20))
    first = next((line for line in lines if line and not line.startswith(("#", *_STATEMENT))), "")
    return _POINT.fullmatch(first) is not None and not first[0].isdecimal()


def read_line_protocol(source: Source) -> Grid:
    """The unit of the stamps is told by their size."""
    tags = {"_field"}
    return grid_of(source, _points(source, tags), tags)


def _points(source: Source, tags: set[str]) -> Iterator[Record]:
    for number, line in source.lines():
        if line.startswith(_STATEMENT):
            continue
        point = _POINT.fullmatch(line)
        if point is None or point[4] is None:
            raise InputError(
                f"line {number}: found {shown(line)} where a measurement, its fields and a timestamp must be"
            )
        own = {_unescaped(name): _unescaped(value) for name, value in _TAG.findall(point[2])}
        fields = {
            _unescaped(name): value[:-1] if value[-1] in "iu" else value.strip('"')
            for name, value in _PAIR.findall(point[3])
        }
        for record in melted(point[4], own | {"_measurement": _unescaped(point[1])}, fields, tags):
            yield number, record


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(r"\1", text) if "\\" in text else text
