"""networkx's edge lists with attributes: `a b {'weight': 3}`."""

import re

from ..errors import InputError, shown
from ..source import Source
from .draft import Draft
from .records import Graph, LinkRecord, from_records

_ROW = re.compile(r"^([^\s,;]++)[ \t,;]([^\s,;]++)[ \t,;]\{(.*)\}[ \t]*$", re.MULTILINE)
_NUMERIC_ATTRIBUTE = re.compile(r"""['"](\w++)['"]: (?:np\.\w++\()?([-+.\de]++)""")


def matches(source: Source) -> bool:
    """Whether a line is two ids and a dictionary."""
    return _ROW.search(source.head) is not None


def read(source: Source) -> Draft:
    """Only numeric attributes are taken, and nothing is evaluated."""
    links: list[LinkRecord] = []
    for number, line in source.lines():
        if (row := _ROW.fullmatch(line)) is None:
            raise InputError(f"line {number}: found {shown(line)} where two ids and {{attributes}} must be")
        links.append((row[1], row[2], dict(_NUMERIC_ATTRIBUTE.findall(row[3]))))
    return from_records(Graph([], links), source.options, source.note)
