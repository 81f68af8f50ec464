"""Graphs whose nodes and links carry named attributes: GML, GraphML, GEXF, DOT, JSON and networkx."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, counted, shown
from ..source import Options, Source, clean_id
from ..tables import names
from ..tables.names import key
from .draft import Draft, add_reverse_links, some
from .places import Note, keyed, number, place

Attributes = Mapping[Any, Any]
NodeRecord = tuple[str, Attributes]
LinkRecord = tuple[str, str, Attributes]


@dataclass
class Graph:
    """Nodes and links under the file's own ids."""

    nodes: list[NodeRecord]
    links: list[LinkRecord]
    directed: bool = False
    named_by: str = "id"
    """The attribute that holds the nodes' names, unless the user names another."""
    weight: str | None = None
    """The attribute that the format defines as a link's weight."""
    aliases: dict[str, str] = field(default_factory=dict[str, str])
    """Other ids by which a link may name a node."""
    unlisted: str | None = None
    """What becomes of an end that is no listed node, unless the user says. A live map has stale links."""
    crs: object = None

    def ends(self) -> set[str]:
        """The ids that the links name."""
        return {end for u, v, _ in self.links for end in (u, v)}


def from_records(graph: Graph, options: Options, note: Note) -> Draft:
    """The draft of a graph."""
    name = _names(graph.nodes, str((options.columns or {}).get("node", graph.named_by)))
    links = _resolved_links(graph, name.keys(), options, note)
    name |= {end: clean_id(end) for end in sorted({end for link in links for end in link[:2]} - name.keys())}
    if len(set(name.values())) < len(name):
        raise InputError(
            "two nodes have ids that differ only in spaces or in how an accent is stored; rename one"
        )
    draft = Draft(list(name.values()), [(name[u], name[v]) for u, v, _ in links], directed=graph.directed)
    place(
        draft, [(name[node], keyed(attributes)) for node, attributes in graph.nodes], graph.crs, options, note
    )
    measures = [keyed(attributes) for _, _, attributes in links]
    if not (options.weight == "distance" and draft.positions):
        draft.weights = _weights(links, measures, options.weight or graph.weight, note)
    if measures and all("delivery" in attributes for attributes in measures):
        _take_delivery(draft, measures)
    if not links and draft.positions:
        draft.links = None
    return draft


def _resolved_links(graph: Graph, listed: Collection[str], options: Options, note: Note) -> list[LinkRecord]:
    """The links with their ends as the nodes' own ids. A file that lists no nodes has those of its links."""
    strangers = graph.ends().difference(listed)
    if not strangers or not listed:
        return graph.links
    known = graph.aliases if strangers != graph.ends() or graph.aliases else _other_ids(graph, note)
    known = {end: known[end] for end in strangers if end in known}
    links = [(known.get(u, u), known.get(v, v), attributes) for u, v, attributes in graph.links]
    strangers -= known.keys()
    if not strangers:
        return links
    # Under a radius the file's links are not used.
    rule = options.unlisted or graph.unlisted or ("drop" if options.radius else None)
    if rule == "add":
        note(f"added {some(sorted(strangers))} that only links name")
        return links
    kept = [link for link in links if strangers.isdisjoint(link[:2])]
    if rule is None:
        u, v, _ = next(link for link in links if not strangers.isdisjoint(link[:2]))
        raise InputError(
            f"the link {shown(u)} - {shown(v)} ends at {shown(u if u in strangers else v)}, "
            'which is not among the nodes; correct it, or set unlisted = "add" to add such nodes or "drop" '
            "to drop their links"
        )
    note(
        f"dropped {counted(len(links) - len(kept), 'link')} to {some(sorted(strangers))} that the file does "
        'not list; set unlisted = "add" to keep them'
    )
    return kept


def _other_ids(graph: Graph, note: Note) -> dict[str, str]:
    """Where no link names a node by its id, the ids by the attribute that all links do use."""
    ends = graph.ends()
    for attribute in list(graph.nodes[0][1])[:50]:
        ids = {str(each[attribute]): node for node, each in graph.nodes if attribute in each}
        if len(ids) == len(graph.nodes) and ends <= ids.keys():
            note(f"took the ends of links as the nodes' {shown(attribute)}")
            return ids
    return {}


def drop_groups(graph: Graph, groups: Collection[str], note: Note) -> None:
    """Drop the frames that a drawing has round its nodes, and the edges that end on one."""
    nodes = [node for node in graph.nodes if node[0] not in groups]
    links = [link for link in graph.links if link[0] not in groups and link[1] not in groups]
    if frames := len(graph.nodes) - len(nodes):
        note(f"took {counted(frames, 'group')} as a frame round nodes, and not as a node")
    if loose := len(graph.links) - len(links):
        note(f"dropped {counted(loose, 'edge')} to a group's frame; draw each to a node")
    graph.nodes, graph.links = nodes, links


def distinct_names(ids: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Each label; the id where there is none, and both where the label alone would name two nodes."""
    tally = Counter(label or name for name, label in zip(ids, labels, strict=True))
    return [
        name if not label else label if tally[label] == 1 else f"{label} ({name})"
        for name, label in zip(ids, labels, strict=True)
    ]


def name_by_labels(graph: Graph, attribute: str, source: Source, *, say: bool = True) -> None:
    """Name the nodes as the user sees them in the program that wrote the file."""
    ids = [node for node, _ in graph.nodes]
    labels = [" ".join(str(each.get(attribute) or "").split()) for _, each in graph.nodes]
    chosen = distinct_names(ids, labels)
    if chosen == ids or "node" in (source.options.columns or {}):
        return
    graph.nodes = [
        (node, {**each, attribute: name}) for (node, each), name in zip(graph.nodes, chosen, strict=True)
    ]
    graph.named_by = attribute
    if say:
        source.note('named the nodes by their labels; set columns = { node = "id" } for their ids')
    if changed := [name for name, label in zip(chosen, labels, strict=True) if name != label]:
        source.note(f"used the id for {some(changed)} without a label of its own")


def _names(nodes: Sequence[NodeRecord], attribute: str) -> dict[str, str]:
    name: dict[str, str] = {}
    taken: set[str] = set()
    for node, attributes in nodes:
        chosen = node if attribute == "id" else keyed(attributes).get(key(attribute))
        if chosen is None:
            raise InputError(f'node {shown(node)} has no {shown(attribute)}; set columns = {{ node = "id" }}')
        if node in name:
            raise InputError(f"two nodes have the id {shown(node)}; rename one")
        name[node] = clean_id(str(chosen))
        if name[node] in taken:
            raise InputError(
                f"two nodes have the {attribute} {shown(chosen)}; rename one, or name them by id"
            )
        taken.add(name[node])
    return name


def _weights(
    links: Sequence[LinkRecord], measures: list[dict[str, Any]], wanted: str | None, note: Note
) -> list[float] | None:
    if wanted == "hops":
        return None
    present = set[str]().union(*measures)
    if wanted is None:
        # Only "weight" is surely a weight; another name counts if every link has a number under it.
        usable = (
            name
            for name in names.LINKS["weight"]
            if name in present and (name == "weight" or all(number(each.get(name)) >= 0 for each in measures))
        )
        wanted = next(usable, None)
        if wanted not in (None, "weight"):
            note(f'took the links\' {shown(wanted)} as their weight; set weight = "hops" to count hops')
        labelled = "label" in present and all(number(each.get("label")) >= 0 for each in measures)
        if wanted is None and (hint := "value" if "value" in present else "label" * labelled):
            note(f'counted hops; set weight = "{hint}" if the links\' {hint} is their length')
    if wanted is None or (name := key(wanted)) not in present:
        return None
    weights = [number(attributes.get(name, 1)) for attributes in measures]
    for (u, v, _), attributes, weight in zip(links, measures, weights, strict=True):
        if math.isnan(weight):
            raise InputError(
                f"the link {shown(u)} - {shown(v)} has {name} {shown(attributes[name])}, which is no number"
            )
    if lacking := sum(name not in attributes for attributes in measures):
        note(f"gave weight 1 to {counted(lacking, 'link')} without {shown(wanted)}")
    return weights


def _take_delivery(draft: Draft, measures: list[dict[str, Any]]) -> None:
    """An undirected link may give its rate from target to source as `delivery_back`."""
    rates = [number(attributes["delivery"]) for attributes in measures]
    if not draft.directed:
        rates += [number(each.get("deliveryback", each["delivery"])) for each in measures]
    if all(0 <= rate <= 1 for rate in rates):
        draft.delivery = np.array(rates)
        if not draft.directed:
            add_reverse_links(draft)
