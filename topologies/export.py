"""Writing topologies and placements as GraphML or CSV, in forms that the readers take back."""

import csv
import io
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .errors import InputError, located
from .tables.columns import FORMULA_STARTS
from .text import FilePath
from .topology import Topology
from .writing import write_whole

Value = str | float | int
_GRAPHML_TYPES = {str: "string", float: "double", int: "int"}


def cell(text: str) -> str:
    """Text for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip("' ").startswith(FORMULA_STARTS) else text


def node_attributes(topology: Topology) -> dict[str, dict[str, float]]:
    """Each node's coordinates by name; none for a node without a position."""
    if topology.positions is None:
        return {name: {} for name in topology.nodes}
    axes = ("longitude", "latitude") if topology.geographic else "xyz"
    return {
        name: {} if math.isnan(place[0]) else dict(zip(axes, place, strict=False))
        for name, place in zip(topology.nodes, topology.positions.tolist(), strict=True)
    }


def link_attributes(topology: Topology) -> dict[tuple[str, str], dict[str, float]]:
    """Each link's weight, and its delivery rates where they were measured."""
    measures = {"weight": topology.weights.tolist()}
    if topology.delivery is not None:
        measures["delivery"], measures["delivery_back"] = topology.delivery.T.tolist()
    return {
        (topology.nodes[u], topology.nodes[v]): {name: values[at] for name, values in measures.items()}
        for at, (u, v) in enumerate(topology.links.tolist())
    }


def export_topology(topology: Topology, path: FilePath) -> None:
    """Write a .graphml file, or a .csv file of links. There a node without links has a row of its own.

    Positions without any link give a .csv file of positions.
    """
    links = link_attributes(topology)
    if _is_graphml(path):
        _write(path, _graphml(node_attributes(topology), links))
        return
    places = node_attributes(topology)
    if not links and all(places.values()):
        axes = places[topology.nodes[0]]
        _write(path, _csv([("node", *axes), *((name, *place.values()) for name, place in places.items())]))
        return
    linked = {end for link in links for end in link}
    rows: list[Sequence[Value]] = [("source", "target", *next(iter(links.values()), ["weight"]))]
    rows += [(*link, *measures.values()) for link, measures in links.items()]
    rows += [(name, *[""] * (len(rows[0]) - 1)) for name in topology.nodes if name not in linked]
    _write(path, _csv(rows))


def export_placement(
    topology: Topology,
    caches: Mapping[str, Sequence[str]],
    path: FilePath,
    update_links: Mapping[str, Sequence[Sequence[str]]] | None = None,
) -> None:
    """Write a .csv file with a row for each copy, or a .graphml file of the network with the copies marked.

    In GraphML, `copies` counts a node's items and `items` lists them as JSON; `updates` counts the times that
    a link is among `update_links`.
    """
    held: dict[str, list[str]] = {name: [] for name in topology.nodes}
    for item, nodes in caches.items():
        for name in nodes:
            held[topology.nodes[topology.index(name, "the cache")]].append(item)
    places = node_attributes(topology)
    if not _is_graphml(path):
        axes = list(next(filter(None, places.values()), ()))
        copies = [(item, name) for item, nodes in caches.items() for name in nodes]
        rows = [(item, name, *(places[name].get(axis, "") for axis in axes)) for item, name in copies]
        _write(path, _csv([("item", "node", *axes), *rows]))
        return
    uses = Counter(frozenset(link) for links in (update_links or {}).values() for link in links)
    marked_nodes = {
        name: {**places[name], "copies": len(items), "items": json.dumps(items, ensure_ascii=False)}
        for name, items in held.items()
    }
    marked_links = {
        link: {**measures, **({} if update_links is None else {"updates": uses[frozenset(link)]})}
        for link, measures in link_attributes(topology).items()
    }
    _write(path, _graphml(marked_nodes, marked_links))


def _is_graphml(path: FilePath) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix not in (".graphml", ".csv"):
        raise InputError(f"{path}: the name of an export must end in .graphml or .csv")
    return suffix == ".graphml"


def _csv(rows: Iterable[Sequence[Value]]) -> str:
    """Text is quoted where it must be, and also where it would start a comment."""
    out = io.StringIO()
    plain, quoted = csv.writer(out), csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [cell(value) if isinstance(value, str) else value for value in row]
        risky = any(isinstance(value, str) and not set(value).isdisjoint("#%/;|") for value in cells)
        (quoted if risky else plain).writerow(cells)
    # Without the mark, Excel takes UTF-8 for its own code page.
    return "\ufeff" * (not out.getvalue().isascii()) + out.getvalue()


def _graphml(
    nodes: Mapping[str, Mapping[str, Value]], links: Mapping[tuple[str, str], Mapping[str, Value]]
) -> str:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for kind, records in (("node", nodes.values()), ("edge", links.values())):
        types = {name: type(value) for record in records for name, value in record.items()}
        for name, each in types.items():
            SubElement(
                root, "key", {"id": name, "for": kind, "attr.name": name, "attr.type": _GRAPHML_TYPES[each]}
            )
    graph = SubElement(root, "graph", edgedefault="undirected")
    elements = [(SubElement(graph, "node", id=name), record) for name, record in nodes.items()]
    elements += [(SubElement(graph, "edge", source=u, target=v), record) for (u, v), record in links.items()]
    for element, record in elements:
        for name, value in record.items():
            SubElement(element, "data", key=name).text = str(value)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _write(path: FilePath, text: str) -> None:
    """A failed write leaves an earlier file as it was."""
    with located(path):
        try:
            write_whole(Path(path), text.encode("utf-8", "backslashreplace"))
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}") from None
