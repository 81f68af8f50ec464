"""Zigbee2MQTT's raw network map, with or without the response, and the topic, around it."""

import re
from typing import Any

from ..documents import objects, parse_json
from ..errors import InputError
from ..source import Source, without_preamble
from .draft import Draft
from .node_link import id_of
from .records import Graph, from_records, name_by_labels

_TOPIC = re.compile(r"\A(\s*+)[^{\n]{0,200}/networkmap[^{\n]{0,200}(?=\{)")
"""What `mosquitto_sub` or a log puts before the message. A log also puts it in quotes."""
_SIGN = re.compile(r'"(?:sourceI|i)eeeAddr\\?"|"type"\s*:\s*"(?:graphviz|plantuml)"')
_WRAPPERS = ("payload", "data", "value", "message", "attributes")


def matches(source: Source) -> bool:
    """Whether this is JSON with Zigbee2MQTT's name for an address, or a response with a drawing."""
    head = source.head
    return bool((head.startswith(("{", "[")) or _TOPIC.match(head)) and _SIGN.search(head))


def read(source: Source) -> Draft:
    """Devices are named by their friendly names. Each router lists the neighbours that it hears."""
    message = _TOPIC.sub(r"\1", without_preamble(source.text), count=1)
    found = _map(parse_json(message.rstrip().removesuffix("'")))
    graph = Graph([], [], directed=True, unlisted="drop")
    for at, node in enumerate(objects(found["nodes"]), 1):
        graph.nodes.append((id_of(node.get("ieeeAddr"), f"node {at}"), node))
    for at, link in enumerate(objects(found.get("links")), 1):
        u, v = (_address(link, end, f"link {at}") for end in ("source", "target"))
        graph.links.append((u, v, {name: link[name] for name in ("lqi", "linkquality") if name in link}))
    name_by_labels(graph, "friendlyName", source, say=False)
    return from_records(graph, source.options, source.note)


def _map(document: Any) -> dict[str, Any]:
    while isinstance(document, dict) and "nodes" not in document:
        wrapper = next((name for name in _WRAPPERS if name in document), "")
        document = document.get(wrapper)
        if isinstance(document, str) and document.startswith("{"):
            document = parse_json(document)
    if not isinstance(document, dict):
        raise InputError('this is no raw map with "nodes" and "links"; ask Zigbee2MQTT for the type "raw"')
    return document


def _address(link: dict[str, Any], end: str, owner: str) -> str:
    device = link.get(end, link.get(f"{end}IeeeAddr"))
    return id_of(device.get("ieeeAddr") if isinstance(device, dict) else device, owner)
