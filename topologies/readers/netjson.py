"""NetJSON's NetworkGraph, as OLSR, batman-adv tools and OpenWISP write it."""

import re
from typing import Any

from ..documents import first_object, objects, parse_json
from ..errors import InputError
from ..source import Source
from .draft import Draft
from .lists import is_two_way
from .node_link import id_of, links_in
from .records import Graph, from_records

_TYPE = re.compile(r'"type"\s*:\s*"Network(?:Graph|Collection)"')


def matches(source: Source) -> bool:
    """Whether this is JSON of NetJSON's type. With sorted keys, the type comes last."""
    return source.head.startswith(("{", "[")) and _TYPE.search(source.text) is not None


def read(source: Source) -> Draft:
    """A link weighs its cost, and may end at any of a node's local addresses."""
    documents = objects(parse_json(source.text))
    documents += [member for each in documents for member in objects(each.get("collection"))]
    graphs = [each for each in documents if each.get("type") == "NetworkGraph"]
    if not graphs:
        raise InputError("this NetJSON has no NetworkGraph; export the topology")
    if len(graphs) > 1:
        source.note(f"read the first of {len(graphs)} graphs")
    graph = Graph([], [], unlisted="drop", weight="cost")
    for at, node in enumerate(objects(graphs[0].get("nodes")), 1):
        name = id_of(node.get("id"), f"node {at}")
        graph.nodes.append((name, _flat(node)))
        addresses = node.get("local_addresses")
        graph.aliases |= dict.fromkeys(map(str, addresses if isinstance(addresses, list) else ()), name)
    graph.links = [(u, v, _flat(dict(link))) for u, v, link in links_in(graphs[0])]
    graph.directed = is_two_way([link[:2] for link in graph.links])
    return from_records(graph, source.options, source.note)


def _flat(entry: dict[str, Any]) -> dict[str, Any]:
    return first_object(entry.get("properties")) | entry
