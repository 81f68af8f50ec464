"""Node-link JSON, as networkx, D3, Cytoscape and graphology write it."""

import re
from typing import Any

from ..documents import first_object, objects, opens_json, parse_json
from ..errors import InputError, shown
from ..source import Source
from .draft import Draft
from .records import Graph, LinkRecord, from_records

_WRAPPERS = ("graph", "elements", "batadv")


def matches(source: Source) -> bool:
    """Any JSON that no other format has claimed."""
    return opens_json(source.head)


def has_lists(source: Source) -> bool:
    """Whether the JSON is meant as a network, and not as the rows of some table."""
    return re.search(r'"(?:nodes|links|edges)"\s*:\s*\[', source.head) is not None


def read(source: Source) -> Draft:
    """Links are under "links", "edges" or "adjacency". Their ends are ids, or else indices into "nodes"."""
    document = _graph(parse_json(source.text))
    if isinstance(by_id := document.get("nodes"), dict):
        document["nodes"] = [first_object(each) | {"id": name} for name, each in by_id.items()]
    entries = [_flat(each) if isinstance(each, dict) else {"id": each} for each in _list(document, "nodes")]
    graph = Graph([], links_in(document), document.get("directed") is True or "adjacency" in document)
    graph.crs = next(iter(objects(document.get("graph"))), document).get("crs")
    if any("id" in entry for entry in entries):
        ids = [id_of(entry.get("id"), f"node {at}") for at, entry in enumerate(entries, 1)]
        graph.links += _adjacent(ids, _list(document, "adjacency"))
        named, id_at = graph.ends(), {str(at): name for at, name in enumerate(ids)}
        if named <= id_at.keys() and not named <= set(ids):
            source.note("took the ends of links as places in the list of nodes, as networkx 1 writes them")
            graph.links = [(id_at[u], id_at[v], attributes) for u, v, attributes in graph.links]
    else:
        ids, graph.named_by = _ids_and_naming(entries, graph.ends())
    graph.nodes = list(zip(ids, entries, strict=True))
    return from_records(graph, source.options, source.note)


def links_in(document: dict[str, Any]) -> list[LinkRecord]:
    """The links under "links" or "edges"."""
    links: list[LinkRecord] = []
    for at, entry in enumerate(_list(document, "links" if "links" in document else "edges"), 1):
        link: Any = _flat(entry) if isinstance(entry, dict) else entry
        if isinstance(entry, list):
            link = dict[str, Any](zip(("source", "target", "weight"), entry, strict=False))
        ends = ("from", "to") if isinstance(link, dict) and "from" in link else ("source", "target")
        if not isinstance(link, dict) or not link.keys() >= set(ends):
            raise InputError(f'link {at} needs a "source" and a "target"')
        links.append((id_of(link[ends[0]], f"link {at}"), id_of(link[ends[1]], f"link {at}"), link))
    return links


def _flat(entry: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape keeps an element's attributes under "data", and graphology under "attributes"."""
    return first_object([entry.get("data"), entry.get("attributes")]) | entry


def _ids_and_naming(entries: list[dict[str, Any]], ends: set[str]) -> tuple[list[str], str]:
    """Without "id": the attribute by which links name the nodes, or else the nodes' places in the list."""
    places = [str(at) for at in range(len(entries))]
    distinct: dict[str, list[str]] = {}
    for name in ("name", "key", *list(entries[0] if entries else ())[:50]):
        values = [entry[name] for entry in entries if isinstance(entry.get(name), str)]
        if len(set(values)) == len(entries):
            distinct[name] = values
    for name, values in distinct.items():
        if ends <= set(values) and (name == "name" or not ends <= set(places)):
            return values, "name" if "name" in distinct else "id"
    # An end that is no node is then the only one to be reported.
    if not ends & set(places):
        for values in (values for values in distinct.values() if not ends.isdisjoint(values)):
            return values, "id"
    return places, "name" if "name" in distinct else "id"


def _graph(document: Any) -> dict[str, Any]:
    """The object that holds the lists. It may be wrapped, or be only the list of links."""
    if isinstance(document, list) and all(isinstance(each, dict) for each in document):
        return {"links": document}
    for candidate in (document, *map(document.get, _WRAPPERS)) if isinstance(document, dict) else ():
        if isinstance(candidate, dict) and candidate.keys() & {"nodes", "links", "edges"}:
            return candidate
    raise InputError('this JSON is no network; write an object with "nodes" and "links", as networkx does')


def _adjacent(ids: list[str], rows: list[Any]) -> list[LinkRecord]:
    if rows and (len(rows) != len(ids) or not all(isinstance(row, list) for row in rows)):
        raise InputError('"adjacency" must have a list of neighbours for each node')
    return [
        (name, id_of(other, f"a neighbour of {shown(name)}"), other if isinstance(other, dict) else {})
        for name, row in zip(ids, rows, strict=False)
        for other in row
    ]


def _list(document: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(value := document.get(key, []), list):
        raise InputError(f'"{key}" must be a list')
    return value


def id_of(value: object, owner: str) -> str:
    """networkx writes a tuple, such as a grid's (0, 1), as a list. D3 puts the whole node at a link's end."""
    if isinstance(value, dict):
        value = value.get("id")
    if isinstance(value, list):
        return f"({', '.join(id_of(part, owner) for part in value)})"
    if not isinstance(value, str):
        raise InputError(f"{owner} has no id that is a string or a number")
    return value
