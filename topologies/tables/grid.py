"""Cutting a file into rows of cells, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice

from .. import limits
from ..errors import InputError, counted, shown
from ..source import Source
from . import names
from .comments import MARKS, Row, rows_among
from .numbers import SPREADSHEET_ERRORS
from .workbook import read_sheet

SPACES = " "
_ALIGNED = "  "
"""Columns that are lined up with runs of spaces, where one space is part of a cell."""

_SAMPLE = 300
_STATED_SEPARATOR = re.compile(r'\s*"?sep=([,;|\t ])"?[,;\t]*$', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_WORD_WITH_COMMA = re.compile(r"[-+]?[\d.]+,\d+(?:[eE][-+]?\d+)?|[^,]+(?:,\+[^\d,][^,]*)+")
_TWO_NUMBERS = re.compile(r"(?:^|\t) *[-\d.]+ +(?!\d{3}\b)[-\d.]+ *(?:\t|$)")
_TRAILING_COMMENT = re.compile(r"[ \t]# (?!\d+ ?(?:[,;|\t]|  |$))")
_GAP = re.compile(r"\s{2,}")
_RULE = re.compile(r"[-=+|:\s]{3,}")


@dataclass
class Grid:
    """The rows that hold something, with their cells trimmed and no empty cells at their ends."""

    source: Source
    rows: list[list[str]]
    lines: list[int]
    """The line in the file of each row."""
    separator: str | None = None
    comments: list[tuple[int, list[str]]] = field(default_factory=list[tuple[int, list[str]]])
    """The first comment lines, cut like rows: one may be the header."""
    headed: bool = False
    """Whether the first row is surely the header, and all the others are data."""
    unit: str = "line"
    """What `lines` counts."""
    tags: frozenset[str] | None = None
    """The columns that, as the format says, tell series apart."""

    @property
    def usual_width(self) -> int:
        """The most common number of cells, the later rows deciding a tie."""
        return Counter(map(len, reversed(self.rows[: 4 * _SAMPLE]))).most_common(1)[0][0]


def read_grid(source: Source, skip: int = 0, *, comments: bool = True) -> Grid:
    """The cells of a text file after its first `skip` lines, or of a workbook's sheet."""
    if source.is_workbook:
        grid = Grid(source, [], [])
        for number, cells in read_sheet(source):
            if cells[0].startswith("# "):
                grid.comments.append((number, [cells[0][2:], *cells[1:]]))
            else:
                grid.rows.append(cells)
                grid.lines.append(number)
    else:
        grid = _cut(source, skip, comments)
    if not grid.rows:
        raise InputError("the file has no rows")
    if all(len(row) == 1 for row in grid.rows) and _is_header_with_commas(grid.rows[0][0]):
        # A spreadsheet that expects semicolons puts each line of such a file in one cell, and saves it so.
        limits.at_most(sum(row[0].count(",") for row in grid.rows), limits.CELLS, "cells")
        source.note("each row is one cell with commas in it: cut it at the commas")
        numbered = zip(grid.lines, grid.rows, strict=True)
        grid.rows = [_cells(row[0], ",", line, iter(())) or [""] for line, row in numbered]
        grid.separator = ","
    if not any(row[0] for row in grid.rows):
        margin = min(next(at for at, cell in enumerate(row) if cell) for row in grid.rows)
        grid.rows = [row[margin:] for row in grid.rows]
    return grid


def _cut(source: Source, skip: int, comments: bool) -> Grid:
    text = source.text
    lines = text.split("\n")
    if stated := _STATED_SEPARATOR.match(lines[0]):
        separator, skip = stated[1], 1
    else:
        content = (line for line in islice(lines, skip, None) if line.strip() and not _is_comment(line))
        sample = list(islice(content, _SAMPLE)) or [line for line in lines[-_SAMPLE:] if line.strip()]
        separator = _separator([line[:2000] for line in sample])
    if separator not in (SPACES, _ALIGNED):
        limits.at_most(text.count(separator), limits.CELLS, "cells")
    grid = Grid(source, [], [], separator)
    numbered = islice(enumerate(lines, 1), skip, None)
    total = 0
    marked: list[Row] = []
    for number, line in numbered:
        ordinary = line[:1].isalnum()
        if comments and not ordinary and _is_comment(line):
            if len(grid.comments) < _SAMPLE:
                bare = line.lstrip("#%/ \t").removeprefix("Fields:")[:2000].replace('"', "")
                grid.comments.append((number, _cells(bare, separator, number, iter(()))))
            with suppress(InputError):
                marked.append((number, _cells(line, separator, number, iter(()))))
                total += len(marked[-1][1])
            limits.at_most(total, limits.CELLS, "cells or more")
        elif (ordinary or not _RULE.fullmatch(line)) and (cells := _cells(line, separator, number, numbered)):
            if "#" in line and '"' not in line and _TRAILING_COMMENT.search(line):
                source.note(
                    "took what follows ' # ' in a row as a comment; put quotes round a cell that has it"
                )
            total += len(cells)
            limits.at_most(total, limits.CELLS, "cells or more")
            grid.rows.append(cells)
            grid.lines.append(number)
    if marked := [row for row in marked if row[1]]:
        _take_back(grid, rows_among(marked, grid.rows, grid.lines))
    if separator == SPACES and grid.rows:
        _restore_empty_cells(grid, lines)
    return grid


def _take_back(grid: Grid, rows: list[Row]) -> None:
    """Put rows that had been set aside as comments in their places."""
    if not rows:
        return
    grid.source.note(
        f"took {counted(len(rows), 'line')} like {shown(rows[0][1][0])} on line {rows[0][0]} as rows; "
        "a comment has a space after its mark"
    )
    taken = {line for line, _ in rows}
    grid.comments = [comment for comment in grid.comments if comment[0] not in taken]
    merged = sorted([*zip(grid.lines, grid.rows, strict=True), *rows])
    grid.lines, grid.rows = [line for line, _ in merged], [cells for _, cells in merged]


def _is_comment(line: str) -> bool:
    start = line.lstrip()
    return (
        start.startswith(MARKS) and not start.startswith(SPREADSHEET_ERRORS) and start[:2] not in ("#,", "#;")
    )


def _separator(sample: list[str]) -> str:
    """The mark that most lines have. A tie goes to the one that is rarest inside cells."""
    bare = [re.sub(r'"[^"]*"', "q", line) for line in sample]
    holding = {mark: sum(mark in line.strip(" ") for line in bare) for mark in "\t;|,"}
    data = bare[len(bare) // 2 :]
    if any(map(_TWO_NUMBERS.search, data)) or not any("\t" in line.strip() for line in bare):
        del holding["\t"]
    if _commas_are_inside_words(data) and not any(map(_is_header_with_commas, bare)):
        del holding[","]
    mark = max(holding, key=holding.__getitem__)
    # A long title can outnumber the rows of a short table.
    if 2 * holding[mark] >= len(bare) or (len(bare) > 2 and all(mark in line for line in bare[-3:])):
        return mark
    if len(bare) > 1 and len(bare[0].split()) == 1 and len(bare[-1].split()) < 3 and bare[0].isalpha():
        return "\t"
    words, columns = ({len(cut(line.strip())) for line in sample} for cut in (str.split, _GAP.split))
    return _ALIGNED if len(words) > 1 == len(columns) and columns != {1} and bare == sample else SPACES


def _is_header_with_commas(line: str) -> bool:
    cells = line.split(",", 50)
    known = sum(names.key(cell) in names.KNOWN for cell in cells)
    return len(cells) > 1 and known >= (2 if " " in line.strip() else 1)


def _commas_are_inside_words(lines: Iterable[str]) -> bool:
    """Whether spaces separate the cells, and commas are as in "21,5" or Rocketfuel's "Perth,+Australia"."""
    return all(
        len(words) > 1 and all(_WORD_WITH_COMMA.fullmatch(word) for word in words if "," in word)
        for words in map(str.split, lines)
    )


def _cells(line: str, separator: str, number: int, rest: Iterator[tuple[int, str]]) -> list[str]:
    bare = _TRAILING_COMMENT.split(line, 1)[0] if "#" in line else line
    if separator == _ALIGNED:
        cells = _GAP.split(bare.strip(), limits.COLUMNS)
    elif '"' not in line:
        cells = bare.split(None if separator == SPACES else separator, limits.COLUMNS)
    elif separator == SPACES:
        words = islice(_WORD.finditer(line), limits.COLUMNS + 1)
        cells = [word[2] or word[1].replace('""', '"') for word in words]
    else:
        cells = _quoted_cells(line, separator, number, rest)
    if len(cells) > limits.COLUMNS:
        raise InputError(f"line {number}: the row is past the limit of {limits.COLUMNS:,} columns")
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _quoted_cells(line: str, separator: str, number: int, rest: Iterator[tuple[int, str]]) -> list[str]:
    """A quoted cell can hold line breaks, and then takes its further lines from `rest`."""

    def further() -> Iterator[str]:
        for _, following in islice(rest, 100):
            yield following + "\n"
        raise InputError(f"line {number}: a quote opens here and is not closed; close or remove it")

    try:
        return next(csv.reader(chain([line + "\n"], further()), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: the row cannot be read ({error})") from None


def _restore_empty_cells(grid: Grid, lines: list[str]) -> None:
    """Where single spaces separate the cells, two in a row have an empty cell between them."""
    width = max(map(len, grid.rows[len(grid.rows) // 2 :]))
    for at, row in enumerate(grid.rows):
        if len(row) < width and "  " in (line := lines[grid.lines[at] - 1].strip()) and '"' not in line:
            cells = line.split(" ", width)
            if len(cells) == width:
                grid.rows[at] = cells
