"""A table: the data rows below a header, and the role that each column plays."""

import re
from collections.abc import Collection, Sequence

from ..errors import InputError, counted, shown
from . import names, numbers
from .columns import Columns
from .grid import SPACES, Grid
from .header import find_header, match_roles
from .times import is_clock, looks_like_date

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


class Table(Columns):
    """`roles` gives the index of the column that plays each role, and `tags` those that tell series apart."""

    def __init__(self, grid: Grid, roles: names.Roles, needs: Sequence[Collection[str]]) -> None:
        """`needs` are the sets of roles, any one of which marks a row as the header."""
        source = grid.source
        chosen = source.options.columns or {}
        header, start = (grid.rows[0], 1) if grid.headed else find_header(grid, roles, needs, chosen)
        super().__init__(grid, start, header)
        titles = start - (start > 0 and self.header is grid.rows[start - 1])
        if titles:
            source.note(f"skipped {counted(titles, 'line')} above the table, from {shown(grid.rows[0][0])}")
        if self.header and not grid.headed:
            self._drop_furniture(self.header)
            self._fit_rows(self.header)
        top = grid.lines[max(0, start - 1)]
        width = len(header) if header else grid.usual_width
        hidden = [line for line, cells in grid.comments if line > top and len(cells) == width]
        doubt = (
            f"took line {hidden[0]} as a comment; if it is a row, put its first cell in quotes"
            if hidden
            else ""
        )
        if not self.rows:
            raise InputError("the table has a header and no rows" + f" ({doubt})" * bool(doubt))
        self.width = len(self.header) if self.header else max(map(len, self.rows))
        self.roles = match_roles(self.header, self.width, roles, chosen)
        self.tags = {at for at, name in enumerate(self.header or ()) if name in (grid.tags or ())}
        if doubt and self.separator != SPACES:
            source.note(doubt)

    def _drop_furniture(self, header: list[str]) -> None:
        """Drop a row of units, a row of totals, and the header where joining files has repeated it."""
        dropped = {at: "a repeated header" for at, row in enumerate(self.rows) if row == header}
        if len(self.rows) > 1:
            first, second, last = self.rows[0], self.rows[1], self.rows[-1]
            if all(map(_is_unit, first)) and any(map(numbers.is_number, second)):
                dropped[0] = "a row of units"
            words = [cell for cell in last if cell and not numbers.is_number(cell)]
            is_link = names.key(header[0]) in names.LINKS["source"] and all(last[:2])
            if len(words) == 1 and _TOTAL.fullmatch(words[0]) and not is_link:
                dropped[len(self.rows) - 1] = "a row of totals"
        for what, at in {what: at for at, what in sorted(dropped.items(), reverse=True)}.items():
            self.source.note(f"skipped line {self.lines[at]}, {what}")
        self.keep([at not in dropped for at in range(len(self.rows))])

    def _fit_rows(self, header: list[str]) -> None:
        """Account for rows that have more cells than the header has names."""
        long = [at for at, row in enumerate(self.rows) if len(row) > len(header)]
        if not long:
            return
        sample = self.rows[long[0]]
        split = [
            at for at in range(len(sample) - 1) if looks_like_date(sample[at]) and is_clock(sample[at + 1])
        ]
        if split and self.separator == SPACES:
            at = split[0]
            self.rows = [[*row[:at], " ".join(row[at : at + 2]), *row[at + 2 :]] for row in self.rows]
        elif self._has_row_numbers(header, len(long)):
            self.source.note(
                "took the first cell of each row, which the header does not name, as a row number"
            )
            self.rows = [row[1:] for row in self.rows]
        for at, row in enumerate(self.rows):
            if len(row) > len(header):
                raise self.error(
                    at,
                    f"{len(row)} cells under a header of {len(header)}; name every column, "
                    "and put quotes round a cell that holds the separator",
                )

    def _has_row_numbers(self, header: list[str], long_rows: int) -> bool:
        """R writes them. An unquoted decimal comma also makes a row longer, so more evidence is needed."""
        firsts = [row[0] for row in self.rows]
        if (
            2 * long_rows < len(firsts)
            or not all(map(str.isdecimal, firsts))
            or len(set(firsts)) < len(firsts)
        ):
            return False
        dated = names.key(header[0]) in (*names.READINGS["time"], *names.READINGS["date"])
        if dated and any(map(looks_like_date, self.rows[0][1:2])):
            return True
        return self.source.head.startswith('"') and firsts == [str(at + 1) for at in range(len(firsts))]

    def has(self, roles: Collection[str]) -> bool:
        """Whether each of these roles has a column."""
        return all(role in self.roles for role in roles)

    def unused(self) -> list[int]:
        """The columns that play no role and are named, or stand in a table without names."""
        taken = set(self.roles.values())
        return [at for at in range(self.width) if at not in taken and (not self.header or self.header[at])]

    def note_unused(self, hint: str = "") -> None:
        """Say which columns were not read."""
        if unused := self.unused():
            listed = ", ".join(map(self.name, unused[:8])) + ", …" * (len(unused) > 8)
            self.source.note(f"ignored {listed}{hint}")


def _is_unit(cell: str) -> bool:
    word = cell.casefold()
    return (
        word in ("", "-") or word in names.UNITS or word[0] + word[-1] in ("()", "[]") or word.endswith("/s")
    )
