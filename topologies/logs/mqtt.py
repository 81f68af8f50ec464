"""Logs of MQTT messages: the lines that mosquitto_sub prints, and payloads in JSON."""

import re
from collections.abc import Iterator

from .. import limits
from ..documents import objects, parse_json
from ..errors import InputError, counted, shown
from ..source import Source
from ..tables import Grid, Table, names
from ..tables.numbers import is_number
from ..tables.times import is_clock, looks_like_date
from .rows import Record, flattened, grid_of

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?(?: ?(?:Z|UTC|[A-Z]{1,3}[SDE]T))?(?: ?[-+]\d\d:?\d\d)?"
_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|(?:\w{3} )?\w{3} +\d\d?"
_STAMP = rf"(?:(?:{_DATE})[ T_])?{_CLOCK}(?: (?:[A-Z]{{3,4}} )?\d{{4}})?|\d[-\d.T]*"
_MESSAGE = re.compile(
    rf"(?:\[?(?P<time>{_STAMP})\]?(?:\s*[,;|]\s*|:?\s+(?:[-:] )?))?"
    r"(?P<topic>[^\s,;|{\"]++(?:(?: [^\s,;|{\"]++){1,5}?(?= \{))?)(?P<gap>\s*[,;|]\s*|\s+|$)(?P<payload>.*)"
)
_HEADER = re.compile(r"(?:[\w ]+[,;|\t]\s*|\w+ )?topic[,;|\s]+(?:payload|message|value)", re.IGNORECASE)
_TIMES = ("time", "timestamp", "ts", "datetime", "lastseen", "receivedat")
_LETTER = re.compile(r"[^\W\d_]")


def matches(source: Source) -> bool:
    """Whether the first lines are a topic and a payload, after any time, and no table would hold them."""
    lines = [line.strip() for line in source.head.split("\n", 50)[:50] if line.strip()]
    headed = bool(lines) and _HEADER.fullmatch(lines[0]) is not None
    found = [_MESSAGE.fullmatch(line) for line in lines[headed:]]
    if not found or found[0] is None:
        return False
    if found[0]["payload"].startswith("{"):
        return True
    messages = [each for each in found if each and _is_topic(each["topic"])]
    if not _is_topic(found[0]["topic"]) or 2 * len(messages) <= len(found):
        return False
    spaced = all(not each["gap"].strip() for each in messages)
    if any(each["payload"].startswith("{") for each in messages):
        return True
    # "0 a/1 20 41" is a table of time, node and values.
    columns = all(len(words := each["payload"].split()) > 1 and is_number(words[0]) for each in messages)
    return spaced and not columns and not headed


def _is_topic(word: str) -> bool:
    return "/" in word and bool(_LETTER.search(word)) and not looks_like_date(word) and not is_clock(word)


def read(source: Source) -> Grid:
    """Without a time on its lines, a message has the time in its payload, or else they are a second apart."""
    messages = list(_messages(source))
    if not any(fields["time"] for _, fields in messages):
        own = [_own_time(fields["payload"]) for _, fields in messages]
        if any(own) and all(
            time or not is_number(fields["payload"]) for time, (_, fields) in zip(own, messages, strict=True)
        ):
            source.note(
                f"took the payloads' times, and left out {counted(own.count(''), 'message')} without one"
            )
        else:
            source.note(
                "the messages have no times: took them as a second apart; log with -F '%I %t %p' to keep them"
            )
            own = list(map(str, range(len(messages))))
        messages = [
            (line, {**fields, "time": time})
            for time, (line, fields) in zip(own, messages, strict=True)
            if time
        ]
    return grid_of(source, messages)


def _own_time(payload: str) -> str:
    times = (value for name, value in _fields(payload).items() if names.key(name) in _TIMES)
    return next(times, "")


def _fields(payload: str) -> dict[str, str]:
    """The values of a payload that is a JSON object. A damaged one has none, and so stays text."""
    try:
        return flattened(objects(parse_json(payload))[0]) if payload.startswith("{") else {}
    except InputError:
        return {}


def _messages(source: Source) -> Iterator[Record]:
    lines = iter(source.lines())
    timed: bool | None = None
    for number, line in lines:
        if _HEADER.fullmatch(line):
            continue
        message = _MESSAGE.fullmatch(line)
        timed = bool(message and message["time"]) if timed is None else timed
        if message is None or (timed and not message["time"]):
            raise InputError(
                f"line {number}: found {shown(line)} where a time, a topic and a payload must be"
            )
        parts = [message["payload"]]
        # A payload that was printed over several lines runs until its braces close.
        depth = 1 if parts[0] == "{" else 0
        while depth > 0 and (following := next(lines, None)):
            parts.append(following[1])
            depth += parts[-1].count("{") - parts[-1].count("}")
        payload = "".join(parts)
        if payload[:1] == '"' == payload[-1:]:
            payload = payload[1:-1].replace('""', '"')
        time = message["time"] if timed else ""
        yield (
            number,
            {"time": time, "topic": message["topic"], "payload": "" if payload == "(null)" else payload},
        )


def spread_payloads(table: Table) -> None:
    """Give each number in a JSON payload a row, with further columns for its field and its sender."""
    column = table.roles["value"]
    payloads = table.cells(column)
    if table.header is None or not any(cell.startswith("{") for cell in payloads):
        return
    rows: list[list[str]] = []
    lines: list[int] = []
    for row, line, payload in zip(table.rows, table.lines, payloads, strict=True):
        sender, numbers = _contents(payload)
        padded = row + [""] * (table.width - len(row))
        for name, value in numbers.items():
            rows.append([*padded[:column], value, *padded[column + 1 :], sender, name])
            lines.append(line)
        limits.at_most(len(rows) * (table.width + 2), limits.CELLS, "cells or more")
    table.rows, table.lines = rows, lines
    table.header = [*table.header, "sender", "field"]
    table.tags |= {table.width, table.width + 1}
    table.width += 2


def _contents(payload: str) -> tuple[str, dict[str, str]]:
    """The id that a payload gives, and its measurements."""
    if not (fields := _fields(payload)):
        return "", {"": payload}
    keys = {name: names.key(name) for name in fields}
    ids = [
        name
        for name, key in keys.items()
        if key in names.NODE and (key != "id" or not is_number(fields[name]))
    ]
    numbers = {
        "" if keys[name] == "value" else name: value
        for name, value in fields.items()
        if is_number(value) and name not in ids and keys[name] not in names.NO_SENSORS
    }
    return fields[ids[0]] if ids else "", numbers or {"": ""}
