"""Network files. Each format is a module that makes a `Draft`, and a line in one of the two tables below."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from .. import geometry
from ..errors import InputError, counted, located, shown
from ..logs import requests_grid
from ..source import Options, Source
from ..tables import Grid, read_grid
from ..text import FilePath
from ..topology import Topology
from . import (
    brite,
    cooja,
    dot,
    edge_list,
    geojson,
    gexf,
    gml,
    graphml,
    iotlab,
    k7,
    links,
    lists,
    matrix,
    meshviewer,
    ndnsim,
    netjson,
    node_link,
    orlib,
    positions,
    rocketfuel,
    sndlib,
    steinlib,
    zigbee2mqtt,
)
from .assemble import assemble
from .draft import Draft
from .orlib import Warehouses, read_warehouses

__all__ = ["Network", "Warehouses", "demand_grid", "read_network", "read_topology", "read_warehouses"]

# Formats with a sure sign in their text: how to tell each, and how to read it. The first match counts.
DOCUMENTS: dict[str, tuple[Callable[[Source], bool], Callable[[Source], Draft]]] = {
    "graphml": (graphml.matches, graphml.read),
    "gexf": (gexf.matches, gexf.read),
    "dot": (dot.matches, dot.read),
    "ndnsim": (ndnsim.matches, ndnsim.read),
    "cooja": (cooja.matches, cooja.read),
    "sndlib": (sndlib.matches, sndlib.read),
    "steinlib": (steinlib.matches, steinlib.read),
    "brite": (brite.matches, brite.read),
    "k7": (k7.matches, k7.read),
    "iotlab": (iotlab.matches, iotlab.read),
    "netjson": (netjson.matches, netjson.read),
    "geojson": (geojson.matches, geojson.read),
    "zigbee2mqtt": (zigbee2mqtt.matches, zigbee2mqtt.read),
    "meshviewer": (meshviewer.matches, meshviewer.read),
    "node-link": (node_link.matches, node_link.read),
    "gml": (gml.matches, gml.read),
    "rocketfuel": (rocketfuel.matches, rocketfuel.read),
    "edge-list": (edge_list.matches, edge_list.read),
}
# Any other file is a table, which its header or its shape tells.
TABLES: dict[str, Callable[[Grid], Draft]] = {
    "p-median": orlib.read,
    "matrix": matrix.read,
    "positions": positions.read,
    "delivery": links.read_delivery,
    "adjacency-list": links.read_adjacency_list,
    "links": links.read,
}
# Networks that are not read, and whose lines could pass for a table's.
_FOREIGN = {
    "Mini-NDN's configuration": re.compile(r"\[nodes\]\s"),
    "Pajek": re.compile(r"\*(?:vertices|network) ", re.IGNORECASE),
    "DIMACS": re.compile(r"(?:c(?: [^\n]*+)?\n++)*+p [a-z]+ +\d+ +\d+"),
    "Matrix Market": re.compile("%%MatrixMarket"),
    "XML or a web page": re.compile(r"<(?:\?xml|!|html|kml|gpx|svg|mxfile)"),
}


@dataclass(frozen=True, eq=False)
class Network:
    """A file's topology, and what else the file says."""

    topology: Topology
    format: str
    needs_radius: bool
    """Whether the file has only positions, and nothing says how far a link reaches."""
    sites: int
    """How many sets of coordinates the positions are in."""
    terminals: tuple[int, ...]
    medians: int | None

    def connecting_radius(self) -> float | None:
        """The smallest radius that connects the nodes, to four digits, where a radius makes the links."""
        topology = self.topology
        if topology.positions is None or self.sites > 1 or not (self.needs_radius or topology.radius):
            return None
        return geometry.rounded_up(geometry.connecting_radius(topology.positions, topology.geographic))


def read_topology(
    path: FilePath,
    *,
    radius: float | None = None,
    weight: str | None = None,
    format: str | None = None,  # noqa: A002
    positions: FilePath | None = None,
    min_delivery: float | None = None,
    site: str | None = None,
    unlisted: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | int] | None = None,
) -> Topology:
    """Read a network in any known format. It may be disconnected; its `notes` say what was assumed.

    `docs/files.md` describes the formats and the options.
    """
    options = Options(
        radius=radius,
        weight=weight,
        format=format,
        positions=positions,
        min_delivery=min_delivery,
        site=site,
        unlisted=unlisted,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        columns=columns,
    )
    network = read_network(path, options)
    if network.needs_radius:
        least = network.connecting_radius()
        hint = "" if least is None else f" (the smallest that connects them is {least:g})"
        raise InputError(
            f"{path}: this is {counted(len(network.topology), 'position')} and no links; set radius{hint}, "
            'or, if the rows are links, format = "links" or columns'
        )
    return network.topology


def read_network(path: FilePath, options: Options | None = None) -> Network:
    """Read a network file. Positions without a radius are no error here: they give no links."""
    options = options or Options()
    placed = None if options.positions is None else _read_positions(options.positions, options)
    with located(path):
        # With a second file of positions, a radius says nothing about what the first one is.
        source = Source(path, replace(options, radius=None) if placed else options)
        name, draft = _draft(source)
        if options.site is not None and name != "iotlab":
            raise InputError("site is set, but only IoT-LAB node lists have sites; remove it")
        if placed:
            _add_positions(draft, *placed, source)
        topology = assemble(draft, options, source.note)
    return Network(
        replace(topology, notes=tuple(source.notes)),
        name,
        needs_radius=draft.links is None and topology.radius is None,
        sites=max(1, len(set(draft.sites.values()))),
        terminals=tuple(topology.index(node) for node in draft.terminals if node in topology),
        medians=draft.medians,
    )


def demand_grid(source: Source) -> Grid:
    """The cells of a demand table: the file's own, or those that a network file carries."""
    name = _document_format(source)
    if name is None or (name == "node-link" and not node_link.has_lists(source)):
        return requests_grid(source)
    demand = DOCUMENTS[name][1](source).demand
    if demand is None:
        raise InputError(
            f"this is a network ({name}) that carries no demand; give a table with node and reads"
        )
    # The notes so far are about the network, and were said when that was read.
    source.notes.clear()
    source.note(
        "took each terminal to read once" if name == "steinlib" else "took each demand as its target's reads"
    )
    return demand


def _document_format(source: Source) -> str | None:
    name = next((name for name, (matches, _) in DOCUMENTS.items() if matches(source)), None)
    for foreign, start in _FOREIGN.items():
        if name in (None, "edge-list") and start.match(source.head):
            raise InputError(f"this is {foreign}, which is not read; export it as GraphML, GML or CSV")
    return name


def _draft(source: Source) -> tuple[str, Draft]:
    name = source.options.format or _document_format(source)
    if name in DOCUMENTS:
        return name, DOCUMENTS[name][1](source)
    if name is not None and name not in TABLES:
        raise InputError(
            f"format is {shown(name)}; it must be one of {', '.join(sorted([*DOCUMENTS, *TABLES]))}"
        )
    grid = read_grid(source)
    name = name or _table_format(grid)
    return name, TABLES[name](grid)


def _table_format(grid: Grid) -> str:
    if orlib.is_warehouse_problem(grid):
        raise InputError("this is an OR-Library warehouse problem: a matrix of costs, and no network")
    if links.is_adjacency_list(grid):
        return "adjacency-list"
    if lists.has_known_header(grid):
        return lists.kind(grid)
    links.drop_notation(grid)
    if not grid.rows:
        raise InputError("the file has no rows")
    if matrix.matches(grid):
        return "matrix"
    return "p-median" if orlib.matches(grid) else lists.kind(grid)


def _read_positions(path: FilePath, options: Options) -> tuple[Draft, list[str]]:
    with located(path):
        source = Source(path, Options(encoding=options.encoding, decimal=options.decimal))
        name = _document_format(source)
        draft = positions.read(read_grid(source)) if name is None else DOCUMENTS[name][1](source)
    return draft, [f"in the positions, {note}" for note in source.notes]


def _add_positions(draft: Draft, placed: Draft, notes: list[str], source: Source) -> None:
    nodes = {*draft.nodes, *(end for link in draft.links or () for end in link)}
    draft.positions = {name: place for name, place in placed.positions.items() if name in nodes}
    draft.geographic = placed.geographic
    if not draft.positions:
        raise InputError("none of its nodes is in the file of positions; give both files the same ids")
    source.notes += notes
    if strangers := len(placed.positions) - len(draft.positions):
        source.note(f"ignored the positions of {counted(strangers, 'node')} that the network does not have")
