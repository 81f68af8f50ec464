"""GML. networkx's reader refuses parallel edges and repeated labels, which most of the Topology Zoo has."""

import html
import re
from typing import Any

from .. import limits
from ..documents import too_deep
from ..errors import InputError, shown
from ..source import Source
from ..text import line_at
from .draft import Draft
from .records import Graph, LinkRecord, NodeRecord, drop_groups, from_records

Block = dict[str, Any]

_START = re.compile(r"(?:^|[\"\d] )[ \t]*+graph\s*+\[", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r'#[^\n]*|("[^"]*"|[\[\]]|[^\s\[\]"]+|")')
_REFERENCE = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{2,10});")
_OFFSET = " offset"


def matches(source: Source) -> bool:
    """Whether a graph block opens."""
    return not source.head.startswith(("<", "{", "[")) and _START.search(source.head) is not None


def read(source: Source) -> Draft:
    """Nodes are named by their labels if those are distinct, as networkx writes them, and else by id."""
    graphs = _blocks(_parse(source.text), "graph")
    if not graphs:
        raise InputError("there is no graph [ ... ] block")
    if len(graphs) > 1:
        source.note(f"read the first of {len(graphs)} graphs")
    graph = graphs[0]

    def field(block: Block, key: str) -> str:
        if not isinstance(value := block.get(key), str):
            raise InputError(
                f"line {line_at(source.text, block[_OFFSET])}: this block needs exactly one {key}"
            )
        return value

    nodes: list[NodeRecord] = [(field(node, "id"), node) for node in _blocks(graph, "node")]
    links: list[LinkRecord] = [(field(e, "source"), field(e, "target"), e) for e in _blocks(graph, "edge")]
    read = Graph(nodes, links, graph.get("directed") == "1", crs=graph.get("crs"))
    drop_groups(read, {name for name, node in nodes if node.get("isgroup") == "1"}, source.note)
    nodes = read.nodes
    labels = {label.strip() for _, node in nodes if isinstance(label := node.get("label"), str)} - {""}
    # The Zoo's GraphML files name nodes by id, and the two forms of one network must agree.
    is_zoo = "Topology Zoo" in str(graph.get("creator")) or any("internal" in node for _, node in nodes)
    if len(labels) == len(nodes) and not is_zoo and not any("\n" in label for label in labels):
        read.named_by = "label"
        if not source.options.columns and any(node["label"] != name for name, node in nodes):
            source.note('named the nodes by their labels; set columns = { node = "id" } for their ids')
    return from_records(read, source.options, source.note)


def _blocks(parent: Block, key: str) -> list[Block]:
    value = parent.get(key, [])
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]


def _parse(text: str) -> Block:
    """Nested blocks with keys in lower case. The values of a repeated key make a list."""
    stack: list[Block] = [{_OFFSET: 0}]
    key: str | None = None

    def error(offset: int, message: str) -> InputError:
        return InputError(f"line {line_at(text, offset)}: {message}")

    for count, found in enumerate(_TOKEN.finditer(text)):
        if (token := found[1]) is None:
            continue
        if token == '"':
            raise error(found.start(), "a quote opens here and is not closed")
        if key is None:
            if token == "]" and len(stack) > 1:
                stack.pop()
            elif token[0].isalpha() or token[0] == "_":
                key = token.lower()
            else:
                raise error(found.start(), f"found {shown(token)} where a key must be")
            continue
        limits.at_most(count // 2, limits.CELLS, "values or more")
        if token == "]":
            raise error(found.start(), f"the key {shown(key)} has no value")
        value = {_OFFSET: found.start()} if token == "[" else _unquoted(token)
        _add(stack[-1], key, value)
        key = None
        if isinstance(value, dict):
            stack.append(value)
            if len(stack) > limits.NESTING:
                raise too_deep(line_at(text, found.start()))
    if len(stack) > 1:
        raise error(stack[-1][_OFFSET], "this block is not closed; the file may be cut short")
    return stack[0]


def _unquoted(token: str) -> str:
    text = token.strip('"')
    return _REFERENCE.sub(lambda reference: html.unescape(reference[0]), text) if "&" in text else text


def _add(block: Block, key: str, value: object) -> None:
    if key not in block:
        block[key] = value
    elif isinstance(block[key], list):
        block[key].append(value)
    else:
        block[key] = [block[key], value]
