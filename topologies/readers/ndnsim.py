"""The annotated topologies of ndnSIM: a section of routers, then one of links."""

import re

from ..errors import InputError, shown
from ..source import Source
from ..tables.numbers import finite
from .draft import Draft
from .lists import is_two_way
from .records import Graph, from_records

_START = re.compile(r"router[ \t]*\n(?!\s*+\S+[ \t]*[,;])")
_LINKS = re.compile(r"^[ \t]*link[ \t]*$", re.MULTILINE)
_ROUTER = re.compile(r"^\S+[ \t]+NA[ \t]", re.MULTILINE)
_MEASURES = ("bandwidth", "metric", "delay", "queue")
_QUANTITY = re.compile(r"([\d.]+(?:e[-+]?\d+)?)([a-zA-Z/]*)")
_MILLISECONDS = {"ns": 1e-6, "us": 1e-3, "ms": 1, "s": 1e3, "": 1e3, "min": 6e4}
_MEGA = {"": 1e-6, "k": 1e-3, "m": 1, "g": 1e3}


def matches(source: Source) -> bool:
    """Whether the file starts with the section of routers, and has one of links or a router's row."""
    return bool(_START.match(source.head) and (_LINKS.search(source.text) or _ROUTER.search(source.head)))


def read(source: Source) -> Draft:
    """A link weighs its metric. Its delay is in milliseconds, and its bandwidth in Mbit/s."""
    graph, section = Graph([], [], weight="metric"), ""
    for number, line in source.lines():
        words = line.partition(" #")[0].partition("\t#")[0].split()
        if words in (["router"], ["link"]):
            section = words[0]
        elif section == "router":
            place = [finite(word, number, "a coordinate") for word in words[2:4]]
            graph.nodes.append((words[0], dict(zip("yx", place, strict=False))))
        elif section == "link" and len(words) > 1:
            measures = zip(_MEASURES, words[2:], strict=False)
            graph.links.append((words[0], words[1], {name: _amount(name, word) for name, word in measures}))
        else:
            raise InputError(
                f"line {number}: found {shown(line)} where a section or a link's two ends must be"
            )
    # ndnSIM draws a position for a router at 0, 0.
    if not any(any(place.values()) for _, place in graph.nodes):
        graph.nodes = [(name, {}) for name, _ in graph.nodes]
    graph.directed = is_two_way([link[:2] for link in graph.links])
    return from_records(graph, source.options, source.note)


def _amount(name: str, word: str) -> float | str:
    """The number that a word stands for. Any other word stays, and is refused if it is to be a weight."""
    found = _QUANTITY.fullmatch(word)
    if found is None or name in ("metric", "queue"):
        return word
    unit = found[2]
    if name == "delay":
        scale = _MILLISECONDS.get(unit)
    else:
        prefix = unit[:1].lower() if unit[:1].lower() in _MEGA else ""
        scale = _MEGA[prefix] * (8 if "B" in unit else 1)
    try:
        return word if scale is None else float(found[1]) * scale
    except ValueError:
        return word
