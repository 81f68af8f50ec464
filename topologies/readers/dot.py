"""Graphviz DOT."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .. import limits
from ..documents import too_deep
from ..errors import InputError, counted, shown
from ..source import Source
from ..text import line_at
from .draft import Draft
from .records import Graph, LinkRecord, from_records

_GAP = r"(?:\s++|//[^\n]*+|\#[^\n]*+|/\*(?s:.*?)\*/)*+"
_QUOTED = r'"(?:[^"\\]|\\(?s:.))*+"'
# networkx's edge list may begin "graph b {'weight': 3}" or "graph b {}".
_START = re.compile(
    rf"{_GAP}(?:strict\s+)?(?:di)?graph\b{_GAP}(?:[\w.]+|{_QUOTED})?{_GAP}\{{(?!'|\}}\s*\S|\"\w+\": )",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    rf"{_GAP}(?:(?P<mark>--|->|[][{{}}=;,:+])|(?P<word>-?[\w.\x80-\U0010ffff]++)|(?P<quoted>{_QUOTED})|(.|\Z))"
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")

Defaults = dict[str, dict[str, str]]


class _Token(NamedTuple):
    kind: str
    """ "id", "end", or the mark or keyword itself."""
    text: str
    offset: int


def matches(source: Source) -> bool:
    """Whether a graph opens with a brace."""
    return _START.match(source.head) is not None


def read(source: Source) -> Draft:
    """The first graph, with its subgraphs laid flat. Nodes are named by their ids, and ports are left off."""
    parser = _Parser(source.text)
    directed = parser.graph()
    if parser.next.kind not in ("end", ";"):
        source.note("read the first graph, and ignored what follows it")
    links: list[LinkRecord] = [link for link in parser.links if "invis" not in link[2].get("style", "")]
    if hidden := len(parser.links) - len(links):
        source.note(f"dropped {counted(hidden, 'invisible edge')}, which only shape the drawing")
    if source.options.weight is None and any(own.get("weight") == "0" for _, _, own in links):
        source.note(
            'a weight of 0 only shapes a drawing: left the weights out; set weight = "weight" to use them'
        )
        links = [(u, v, {name: own[name] for name in own if name != "weight"}) for u, v, own in links]
    graph = Graph(list(parser.nodes.items()), links, directed=directed, crs=parser.attributes.get("crs"))
    return from_records(graph, source.options, source.note)


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while found := _TOKEN.match(text, at):
        at = found.end()
        start = found.start(found.lastindex or 0)
        if word := found["word"]:
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "id", word, start)
        elif quoted := found["quoted"]:
            yield _Token("id", quoted[1:-1].replace("\\\n", "").replace('\\"', '"'), start)
        elif found[4] == "<":
            depth = 1
            while depth and (angle := _ANGLE.search(text, at)):
                at, depth = angle.end(), depth + (1 if angle[0] == "<" else -1)
            yield _Token("<" if depth else "id", "<" if depth else text[start + 1 : at - 1], start)
        else:
            mark = found["mark"] or found[4]
            yield _Token(mark or "end", mark, start)


class _Parser:
    """Recursive descent, with one token of look-ahead."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.next = next(self.tokens)
        self.nodes: dict[str, dict[str, str]] = {}
        self.links: list[LinkRecord] = []
        self.attributes: dict[str, str] = {}
        self.subgraphs: dict[str, dict[str, None]] = {}
        self.values = 0

    def take(self, *kinds: str) -> _Token | None:
        if self.next.kind not in kinds:
            return None
        token, self.next = self.next, next(self.tokens)
        return token

    def expect(self, what: str, *kinds: str) -> _Token:
        if (token := self.take(*kinds)) is not None:
            return token
        line = line_at(self.text, self.next.offset)
        if self.next.kind == "end":
            raise InputError(f"line {line}: the graph is not closed; the file may be cut short")
        raise InputError(
            f"line {line}: found {shown(self.next.text)} where {what} must be; "
            "a name with such a character, or that is a keyword, needs a pair of quotes"
        )

    def name(self) -> str:
        parts = [self.expect("a name", "id").text]
        while self.take("+"):
            parts.append(self.expect("a name", "id").text)
        return "".join(parts)

    def count(self, values: int) -> None:
        """Defaults and sets of ends let a short file stand for very many values."""
        self.values += values
        limits.at_most(self.values, limits.CELLS, "values or more")

    def graph(self) -> bool:
        """Returns whether it is directed."""
        self.take("strict")
        kind = self.expect("graph or digraph", "graph", "digraph").kind
        self.take("id")
        self.block({"node": {}, "edge": {}, "graph": self.attributes}, 1)
        return kind == "digraph"

    def block(self, outer: Defaults, depth: int) -> dict[str, None]:
        """Returns the nodes in it."""
        if depth > limits.NESTING:
            raise too_deep(line_at(self.text, self.next.offset))
        self.expect("a brace", "{")
        self.count(sum(map(len, outer.values())))
        defaults = outer if depth == 1 else {kind: dict(values) for kind, values in outer.items()}
        members: dict[str, None] = {}
        while not self.take("}"):
            if kind := self.take("graph", "node", "edge"):
                defaults[kind.kind] |= self.attribute_lists()
            elif not self.take(";", ","):
                members |= self.statement(defaults, depth)
        return members

    def statement(self, defaults: Defaults, depth: int) -> dict[str, None]:
        name = self.name() if self.next.kind == "id" else None
        if name is not None and self.take("="):
            defaults["graph"][name] = self.name()
            return {}
        ends = [self.end(defaults, depth, name)]
        while self.take("--", "->"):
            ends.append(self.end(defaults, depth, None))
        own = self.attribute_lists()
        if len(ends) == 1:
            self.count(len(own) * len(ends[0]))
            for node in ends[0]:
                self.nodes[node] |= own
        attributes = defaults["edge"] | own
        for tails, heads in pairwise(ends):
            limits.at_most(len(self.links) + len(tails) * len(heads), limits.LINKS, "links or more")
            self.count(len(tails) * len(heads) * len(attributes))
            self.links += [(u, v, attributes) for u in tails for v in heads]
        return {node: None for end in ends for node in end}

    def end(self, defaults: Defaults, depth: int, name: str | None) -> dict[str, None]:
        """A subgraph, or nodes with commas between them. `name` is the first node, if that has been read."""
        if name is None and self.next.kind in ("subgraph", "{"):
            title = self.take("subgraph") and self.take("id")
            members = self.subgraphs.setdefault(title.text, {}) if title else {}
            if self.next.kind == "{" or not title:
                members |= self.block(defaults, depth + 1)
            self.count(len(members))
            return members
        listed = [self.name() if name is None else name]
        while mark := self.take(":", ","):
            if mark.kind == ":":
                self.name()
            elif self.next.kind == "id":
                listed.append(self.name())
        for node in listed:
            if node not in self.nodes:
                self.count(len(defaults["node"]))
                self.nodes[node] = dict(defaults["node"])
        return dict.fromkeys(listed)

    def attribute_lists(self) -> dict[str, str]:
        found: dict[str, str] = {}
        while self.take("["):
            while not self.take("]"):
                name = self.name()
                found[name] = self.name() if self.take("=") else "true"
                self.take(",", ";")
        return found
