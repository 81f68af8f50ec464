"""The maps of Freifunk's meshviewer: meshviewer.json, and the positions in the older nodes.json."""

import re
from typing import Any

from ..documents import first_object, objects, parse_json
from ..errors import InputError, counted
from ..source import Source
from .draft import Draft
from .node_link import id_of, links_in
from .places import number
from .records import Graph, from_records

_SIGN = re.compile(r'"(?:source_tq|is_online|nodeinfo)"\s*:')


def matches(source: Source) -> bool:
    """Whether this is JSON with meshviewer's names."""
    return source.head.startswith("{") and bool(_SIGN.search(source.head)) and '"node_id"' in source.text


def read(source: Source) -> Draft:
    """Nodes are named by `node_id`. A link's transmit quality stands for its delivery rate."""
    document = first_object(parse_json(source.text))
    listed: Any = document.get("nodes")
    graph = Graph([], links_in(document), unlisted="drop")
    for at, entry in enumerate(objects(list(listed.values()) if isinstance(listed, dict) else listed), 1):
        node = next(iter(objects(entry.get("nodeinfo"))), entry)
        graph.nodes.append((id_of(node.get("node_id"), f"node {at}"), node))
        if isinstance(mac := node.get("mac"), str):
            graph.aliases[mac] = graph.nodes[-1][0]
    if not graph.nodes:
        raise InputError('there are no "nodes"')
    rates = [[number(link.get(end)) for end in ("source_tq", "target_tq")] for _, _, link in graph.links]
    # A quality of 0 is also what a map has for an end that did not report, so by default every link stays.
    asked = source.options.min_delivery is not None or source.options.weight == "etx"
    if asked or all(0 < rate <= 1 for both in rates for rate in both):
        graph.links = [
            (u, v, {**link, "delivery": out, "delivery_back": back})
            for (u, v, link), (out, back) in zip(graph.links, rates, strict=True)
        ]
    ends = graph.ends()
    if offline := sum(node.get("is_online") is False and name not in ends for name, node in graph.nodes):
        source.note(
            f'kept {counted(offline, "offline node")} without links; component = "largest" drops them'
        )
    draft = from_records(graph, source.options, source.note)
    draft.min_delivery = 0
    return draft
