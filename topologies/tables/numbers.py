"""Numbers as people write them: with a decimal point or comma, grouped digits, or a word for "none"."""

import math
import re
import unicodedata

from ..errors import InputError, shown

SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!")
_DASHES = ("", "-", "--", "–", "—", "?")
_WORDS = ("na", "n/a", "nan", "null", "none", "missing", "unavailable", "unknown", "undefined")
MISSING = {*_DASHES, *_WORDS, *map(str.casefold, SPREADSHEET_ERRORS)}
_INFINITE = {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity", "unlimited", "∞")}

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})++|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)"
        r"(?:[eE][-+]?\d++)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell with this decimal mark: NaN for a missing one, None if it holds something else."""
    text = _plain(cell)
    if _NUMBER[decimal].fullmatch(text):
        return float(text.translate(_GROUPING[decimal]))
    if (word := text.casefold()) in MISSING:
        return math.nan
    if word in _INFINITE:
        return -math.inf if word.startswith("-") else math.inf
    return None


def is_number(cell: str) -> bool:
    """Whether the cell holds a number, under either decimal mark."""
    text = _plain(cell)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def evident_mark(cell: str) -> str | None:
    """The decimal mark, if only one makes a number of this cell: 1,5 shows it, and 1,500 does not."""
    text = _plain(cell)
    fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
    return fitting[0] if len(fitting) == 1 else None


def finite(word: str, line: int, what: str) -> float:
    """A number in a format that has no regional spellings."""
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"line {line}: {what} is {shown(word)}, where a number must be")
    return value


def whole(word: str, line: int, what: str) -> int:
    """A count or a numeric id in such a format."""
    value = finite(word, line, what)
    if value < 0 or not value.is_integer():
        raise InputError(f"line {line}: {what} is {shown(word)}, where a whole number must be")
    return int(value)
