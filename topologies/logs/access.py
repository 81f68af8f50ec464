"""A web server's or proxy's access log, in the Common or the Combined Log Format."""

import re
from collections.abc import Iterator

from ..errors import InputError, counted, shown
from ..source import Source
from ..tables import Grid
from .rows import Record, grid_of

_ENTRY = re.compile(r'(?:\S+:\d+ )??(\S+) \S+ \S+ \[(\d\d?/\w{3}/\d{4}:[^\]]{8,20})\] "((?:[^"\\]|\\.)*+)"')


def matches(source: Source) -> bool:
    """Whether the first line is a client, a time in brackets and a request in quotes."""
    return _ENTRY.match(source.head) is not None


def read(source: Source) -> Grid:
    """The client is the node, and the path with its query is the item."""
    return grid_of(source, _entries(source))


def _entries(source: Source) -> Iterator[Record]:
    empty = 0
    for number, line in source.lines():
        if (entry := _ENTRY.match(line)) is None:
            raise InputError(f'line {number}: found {shown(line)} where client - - [time] "request" must be')
        request = entry[3].split()
        if len(request) < 2 or not request[0].isalpha():
            empty += 1
        else:
            yield number, {"time": entry[2], "client": entry[1], "method": request[0], "url": request[1]}
    if empty:
        source.note(f"left out {counted(empty, 'line')} without a request")
