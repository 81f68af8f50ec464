"""To and from networkx, which is imported only when asked for."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .export import link_attributes, node_attributes
from .readers.assemble import assemble
from .readers.records import Graph, LinkRecord, NodeRecord, from_records
from .source import Options
from .topology import Topology

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(graph: "nx.Graph[Any]", *, weight: str | None = None) -> Topology:
    """The network of any kind of graph, taken as a GraphML file of it would be. Ids become strings.

    `weight` is "hops", "distance" or a link attribute. Positions come from `pos`, from `x` and `y`, or from
    `longitude` and `latitude`.
    """
    notes: list[str] = []
    options = Options(weight=weight)
    nodes: list[NodeRecord] = [(str(node), data) for node, data in graph.nodes(data=True)]
    links: list[LinkRecord] = [(str(u), str(v), data) for u, v, data in graph.edges(data=True)]
    draft = from_records(
        Graph(nodes, links, graph.is_directed(), crs=graph.graph.get("crs")), options, notes.append
    )
    topology = assemble(replace(draft, links=draft.links or []), options, notes.append)
    return replace(topology, notes=tuple(notes))


def to_networkx(topology: Topology) -> "nx.Graph[str]":
    """A graph whose links have `weight`, and whose nodes have `pos` where it is known."""
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    for name, place in node_attributes(topology).items():
        degrees = place if topology.geographic else {}
        graph.add_node(name, **degrees, **({"pos": tuple(place.values())} if place else {}))
    graph.add_edges_from((u, v, data) for (u, v), data in link_attributes(topology).items())
    return graph
