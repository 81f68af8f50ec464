"""Telling a comment from a row whose first cell begins with a comment's mark, such as the id "#1"."""

from collections import Counter
from collections.abc import Sequence

from . import names
from .numbers import MISSING, is_number
from .times import looks_like_date

MARKS = ("#", "%", "//")

Row = tuple[int, list[str]]

_SAMPLE = 50


def rows_among(marked: Sequence[Row], rows: list[list[str]], lines: list[int]) -> list[Row]:
    """The lines of `marked` that fit the table: its width, and numbers in just the columns that have them.

    These stay comments: a header, a sentence, and a copy of a row that someone has marked to leave it out.
    """
    headed = next((at for at, row in enumerate(rows[:_SAMPLE]) if _is_header(row)), None)
    top = 0 if headed is None else lines[headed]
    body = rows if headed is None else rows[headed + 1 :]
    sample = body[-_SAMPLE:] or [cells for _, cells in marked[-_SAMPLE:] if not _is_spaced(cells[0])]
    if not sample:
        return []
    usual = Counter(map(len, sample)).most_common(1)[0][0]
    widths = {usual} if headed is None else {len(rows[headed]), *map(len, sample)}
    numeric = [_is_numeric(sample, at) for at in range(max(widths))]
    plain = {cell for row in rows for cell in row}
    named = plain | {cell for _, cells in marked for cell in cells[1:]}

    def fits(line: int, cells: list[str]) -> bool:
        first, others = cells[0], cells[1:]
        if line < top or len(cells) not in widths or _is_header(cells) or not first.strip("#%/-=* "):
            return False
        kinds = [(numeric[at], _is_value(cell)) for at, cell in enumerate(others, 1) if _is_filled(cell)]
        if first in named:
            return all(found for wanted, found in kinds if wanted)
        if _is_spaced(first) or numeric[0] or first.lstrip("#%/") in plain:
            return False
        if any(wanted for wanted, _ in kinds):
            return all(found for wanted, found in kinds if wanted)
        return not plain.isdisjoint(others) or (
            (headed is not None or not rows) and " " not in "".join(cells)
        )

    return [(line, cells) for line, cells in marked if fits(line, cells)]


def _is_header(row: list[str]) -> bool:
    known = [cell for cell in row[:_SAMPLE] if names.key(cell) in names.KNOWN]
    return len(known) >= min(2, len(row)) and not any(map(is_number, row[:_SAMPLE]))


def _is_spaced(cell: str) -> bool:
    return cell.lstrip("#%/")[:1] in ("", " ", "\t")


def _is_filled(cell: str) -> bool:
    return cell.casefold() not in MISSING


def _is_value(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def _is_numeric(rows: list[list[str]], column: int) -> bool:
    filled = [row[column] for row in rows if column < len(row) and _is_filled(row[column])]
    return 2 * sum(map(_is_value, filled)) > len(filled)
