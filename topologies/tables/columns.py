"""Rows of cells read by column, as ids or as numbers, with errors that name the line."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, compress, islice

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError, shown
from ..source import clean_id
from ..topology import Floats
from . import numbers
from .grid import Grid

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_FLOAT_ID = re.compile(r"\d{1,15}\.0+|\d(?:\.\d+)?[eE]\+(?:0\d|1[0-4])", re.ASCII)
_NOT_PLAIN = re.compile(r"[^-+0-9.eE]")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Columns:
    """The rows of a grid from `start` on. A short row has empty cells at its end."""

    def __init__(self, grid: Grid, start: int, header: list[str] | None = None) -> None:
        self.source = grid.source
        self.separator = grid.separator
        self.unit = grid.unit
        self.header = header
        self.rows, self.lines = grid.rows[start:], grid.lines[start:]
        widest = max(map(len, [header or [], *self.rows]))
        limits.at_most(widest * len(self.rows), limits.CELLS, "cells")

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop the other rows."""
        self.rows, self.lines = list(compress(self.rows, wanted)), list(compress(self.lines, wanted))

    def error(self, row: int, message: str) -> InputError:
        """An error that names the line of a row."""
        return InputError(f"{self.unit} {self.lines[row]}: {message}")

    def name(self, column: int) -> str:
        """What to call a column in a message."""
        return shown(self.header[column]) if self.header and self.header[column] else f"column {column + 1}"

    def cells(self, column: int) -> list[str]:
        """A column's text."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Whether most of a column's first filled cells are numbers."""
        cells = (row[column] for row in self.rows if column < len(row))
        filled = list(islice((cell for cell in cells if cell.casefold() not in numbers.MISSING), 50))
        return 2 * sum(map(numbers.is_number, filled)) > len(filled)

    def restore_whole_ids(self, *columns: int) -> None:
        """Undo what numpy and pandas do to numeric ids: 7.0 or 7.000e+00 is 7 if all the ids are whole."""
        cells = {row[column] for row in self.rows for column in columns if column < len(row)} - {""}
        if not (whole := self.whole_ids(cells)):
            return
        self.rows = [
            [whole.get(cell, cell) if at in columns else cell for at, cell in enumerate(row)]
            for row in self.rows
        ]

    def whole_ids(self, cells: Iterable[str]) -> dict[str, str]:
        """The id that each of these cells stands for, if they are all whole numbers written as floats."""
        floats = [cell for cell in cells if not cell.isdecimal()]
        if not floats or not all(_FLOAT_ID.fullmatch(cell) and float(cell).is_integer() for cell in floats):
            return {}
        self.source.note(f"took ids such as {min(floats)} as whole numbers")
        return {cell: str(int(float(cell))) for cell in floats}

    def ids(self, column: int) -> list[str]:
        """A column of ids. The apostrophe that keeps a spreadsheet from running one is taken off."""
        cells = self.cells(column)
        cleaned: dict[str, str] = {}
        for cell in dict.fromkeys(cells):
            guarded = cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS)
            try:
                if cell in numbers.SPREADSHEET_ERRORS:
                    raise InputError(f"{cell} is no id; correct the spreadsheet's formula")
                cleaned[cell] = clean_id(cell[guarded:])
            except InputError as error:
                raise self.error(cells.index(cell), f"in {self.name(column)}, {error}") from None
        return [cleaned[cell] for cell in cells]

    def numbers(self, column: int, cells: list[str] | None = None, *, small: bool = False) -> Floats:
        """A column of numbers, with NaN where one is missing. `cells` stands in for the column's own text.

        `small` numbers, such as degrees, are below 1,000, so that no mark in one groups thousands.
        """
        cells = self.cells(column) if cells is None else cells
        decimal = self.source.options.decimal
        if decimal is None and small:
            decimal = "," if any("," in cell for cell in cells) else "."
        decimal = decimal or self._decimal_mark(column, cells)
        if decimal == "." and not _NOT_PLAIN.search("".join(cells)):
            try:
                return np.array([float(cell or "nan") for cell in cells])
            except ValueError:
                pass
        values = [numbers.parse(cell, decimal) for cell in cells]
        if None in values:
            at = values.index(None)
            fault = f"the decimal mark is {decimal!r}" if numbers.is_number(cells[at]) else "a number must be"
            raise self.error(at, f"{self.name(column)} is {shown(cells[at])}, where {fault}; correct it")
        return np.array(values, dtype=np.float64)

    def require(self, column: int, good: ArrayLike, rule: str) -> None:
        """Refuse the first row that is not `good`."""
        for at in np.flatnonzero(~np.asarray(good))[:1].tolist():
            cell = self.cells(column)[at]
            raise self.error(at, f"{self.name(column)} is {shown(cell) if cell else 'empty'}; {rule}")

    def _decimal_mark(self, column: int, cells: list[str]) -> str:
        marked = [cell for cell in cells if "." in cell or "," in cell]
        if evident := next(filter(None, map(numbers.evident_mark, marked)), None):
            return evident
        doubtful = next(filter(_MAYBE_THOUSANDS.fullmatch, marked), None)
        if doubtful is None or (self.separator == "," and "." in doubtful):
            return "."
        if len(self._evident_marks) == 1:
            return next(iter(self._evident_marks))
        # Semicolons are the sign of a region in which a point groups thousands.
        if "." in doubtful and (self.separator != ";" or not any(map(str.isdecimal, cells))):
            if self.separator == ";":
                self.source.note(
                    f'took the point in {doubtful} as a decimal point; if not, set decimal = ","'
                )
            return "."
        raise self.error(
            cells.index(doubtful),
            f"{self.name(column)} is {doubtful}, which may be a fraction or thousands; "
            'set decimal = "," or decimal = "." to name the decimal mark',
        )

    @cached_property
    def _evident_marks(self) -> set[str]:
        cells = islice(chain.from_iterable(self.rows), 100_000)
        return set(filter(None, (numbers.evident_mark(cell) for cell in cells if cell.count(".") < 2)))
