"""Dates and times in their usual spellings, as seconds since 1970. No local time zone is consulted."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache

ORDERS = ("dmy", "mdy", "ymd")

_DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = "january|february|march|april|may|june|july|august|september|october|november|december"
_MONTH_NUMBER = {name[:cut]: at for at, name in enumerate(_MONTHS.split("|"), 1) for cut in (3, 4, None)}
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d):?(\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_MONTH_NAME = re.compile(rf"(?<![a-z])({'|'.join(_MONTH_NUMBER)})(?![a-z])", re.ASCII)
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t$)|\bat\b|,")
# Only abbreviations with one usual meaning: CST, IST and BST have several.
_ZONES = {
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9},
    **{"aest": 10, "aedt": 11, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_ZONE = re.compile(rf" (?:{'|'.join(_ZONES)})\b", re.IGNORECASE | re.ASCII)
_ZONED = re.compile(r"(?:\d:\d\d|T\d{4,6})[\d:.,]* ?(?:[ap]m ?)?(?:z|utc|gmt|[-+]\d\d)", re.IGNORECASE)
_RESPELLINGS = [
    (re.compile(pattern, re.ASCII), usual)
    for pattern, usual in (
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]", r"\1-\2-\3 "),
        (r"^(\d{4})(\d\d)(\d\d)[ _-](?=\d\d:?\d\d)", r"\1-\2-\3 "),
        (r"^(\d{4}-\d\d)$", r"\1-01"),
        (r"(?<=/\d{4}):(?=\d\d:)|(?<=\d)_(?=\d\d:)", " "),
        (r"^(\S{8,10})[ _T](\d\d?)[-.h]?(\d\d)$", r"\1 \2:\3"),
        (r"^(\S{8,10})[ _T](\d\d?)[-.]?(\d\d)[-.]?(\d\d)$", r"\1 \2:\3:\4"),
    )
]
_TWO_NUMBERS = re.compile(r"[-/. ]*(\d{1,4})[-/. ]+(\d{1,4})[-/. ]*", re.ASCII)


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day and nothing more."""
    return len(cell) < 40 and _CLOCK.fullmatch(cell) is not None


def has_zone(cell: str) -> bool:
    """Whether a stamp says which zone its time is in."""
    return _ZONED.search(cell) is not None or _ZONE.search(cell) is not None


def looks_like_date(cell: str) -> bool:
    """Whether the cell holds a date, in any order."""
    return len(cell) >= 6 and not is_clock(cell) and any(seconds(cell, order) is not None for order in ORDERS)


def seconds(cell: str, order: str) -> float | None:
    """The instant in a cell, or None. `order` decides only dates such as 01/02/2024, which need it.

    A stamp without a zone counts as UTC, and a time of day alone as one on 1 January 1970.
    """
    if len(cell) > 60:
        return None
    if (usual := _usual_seconds(cell, order)) is not None:
        return usual
    respelt = _respelt(cell)
    return None if respelt == cell else _usual_seconds(respelt, order)


@lru_cache(maxsize=16)
def _respelt(cell: str) -> str:
    """A rarer spelling as a usual one: "20240131 140000", "31.01.2024 14.00", "2024-01-31 14:00 CET"."""
    cell = cell.replace("\xa0", " ").replace("\u202f", " ")
    cell = _ZONE.sub(lambda zone: f" {_ZONES[zone[0][1:].lower()]:+03}:00", cell)
    for pattern, usual in _RESPELLINGS:
        cell = pattern.sub(usual, cell)
    return cell


def _usual_seconds(cell: str, order: str) -> float | None:
    if cell[4:5] == "-" or cell[8:9] == "T":
        try:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    clock = _CLOCK.search(cell)
    if clock is None:
        return _midnight(cell, order)
    rest = f"{cell[: clock.start()]} {cell[clock.end() :]}".strip()
    midnight = _midnight(rest, order) if rest else 0
    since = _since_midnight(clock)
    return None if midnight is None or since is None else midnight + since


def _since_midnight(clock: re.Match[str]) -> float | None:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        return None
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "pP")
    ahead = int(clock[5] + "1") * (60 * int(clock[6]) + int(clock[7] or 0)) if clock[5] else 0
    return 60 * (60 * hour + minute - ahead) + second


@lru_cache(maxsize=4096)
def _midnight(text: str, order: str) -> float | None:
    text = _FILLER.sub(" ", text.casefold()).strip()
    if numeric := _NUMERIC_DATE.fullmatch(text):
        parts = numeric[1], numeric[3], numeric[4]
        field = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
        day, month, year = field["d"], int(field["m"]), field["y"]
    elif (named := _MONTH_NAME.search(text)) and (
        others := _TWO_NUMBERS.fullmatch(f"{text[: named.start()]} {text[named.end() :]}")
    ):
        month = _MONTH_NUMBER[named[1]]
        day, year = others.groups()[:: -1 if len(others[1]) == 4 else 1]
    else:
        return None
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return _DAY * (date(century + int(year), month, int(day)).toordinal() - _EPOCH)
    except ValueError:
        return None
