"""`cachefleet topology`: what was read from a network file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .export import require_free
from .options import ForceOption, JsonOption
from .output import print_json, print_table, warn

if TYPE_CHECKING:
    from ..topologies.readers import Network


def topology(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A network or a list of positions, in any known format.")
    ],
    radius: Annotated[
        float | None,
        Option(metavar="R", help="Link nodes at most this far apart (km for latitude and longitude)."),
    ] = None,
    weight: Annotated[
        str | None, Option(metavar="NAME", help="hops, distance, etx, or a column or attribute.")
    ] = None,
    format_name: Annotated[
        str | None, Option("--format", metavar="NAME", help="Such as links, positions, delivery or matrix.")
    ] = None,
    positions: Annotated[
        Path | None, Option(metavar="FILE", help="A second file, with the nodes' positions.")
    ] = None,
    min_delivery: Annotated[
        float | None, Option(metavar="RATE", help="Keep measured links this good both ways.  [default: 0.3]")
    ] = None,
    site: Annotated[str | None, Option(metavar="NAME", help="One site of an IoT-LAB list.")] = None,
    unlisted: Annotated[
        str | None,
        Option(metavar="add|drop", help="For a link to a node that is not listed: add it, or drop the link."),
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The code page, such as cp1250.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    columns: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=COLUMN", help="The name or number of a column, as in source=2. May be repeated."
        ),
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the network as .graphml or .csv.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Show what was read from a network file, and what was assumed.

    The options are the keys of a scenario's [topology]. For positions, the smallest radius that connects
    them is given too.
    """
    from ..topologies import InputError, export_topology
    from ..topologies.readers import read_network
    from ..topologies.source import Options

    if export is not None:
        require_free(export, force)
    chosen: dict[str, str | int] = {}
    for pair in columns or ():
        role, equals, column = pair.partition("=")
        if not equals:
            raise InputError(f"--columns is {pair!r}; write ROLE=COLUMN, as in source=2")
        chosen[role] = int(column) if column.isdecimal() and len(column) < 10 else column
    options = Options(
        radius=radius,
        weight=weight,
        format=format_name,
        positions=positions,
        min_delivery=min_delivery,
        site=site,
        unlisted=unlisted,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        columns=chosen or None,
    )
    network = read_network(file, options)
    facts = _facts(network)
    for note in network.topology.notes:
        warn(note)
    if export is not None:
        export_topology(network.topology, export)
    if as_json:
        print_json(facts)
    else:
        print_table(_rows(facts, network.needs_radius), left=2)


def _facts(network: "Network") -> dict[str, Any]:
    import numpy as np

    graph = network.topology
    parts = graph.components()
    weights = graph.weights
    return {
        "format": network.format,
        "nodes": len(graph),
        "links": len(graph.links),
        "components": len(parts),
        "largest_component": len(parts[0]),
        "first_ids": graph.nodes[:5],
        "weights": {"min": weights.min(), "mean": weights.mean(), "max": weights.max()}
        if len(weights)
        else None,
        "positions": 0 if graph.positions is None else int((~np.isnan(graph.positions[:, 0])).sum()),
        "geographic": graph.geographic,
        "radius": graph.radius,
        "connecting_radius": network.connecting_radius(),
        "mean_delivery": graph.delivery.mean() if graph.delivery is not None and len(weights) else None,
        "terminals": len(network.terminals),
        "medians": network.medians,
        "notes": graph.notes,
    }


def _rows(facts: dict[str, Any], needs_radius: bool) -> list[tuple[str, str]]:
    unit = " km" * facts["geographic"]
    ids = ", ".join(facts["first_ids"]) + ", ..." * (facts["nodes"] > len(facts["first_ids"]))
    largest = f" (nodes in the largest: {facts['largest_component']})" * (facts["components"] > 1)
    rows = [
        ("format", facts["format"]),
        ("nodes", f"{facts['nodes']} ({ids})"),
        ("links", f"{facts['links']}" + " (positions only: give --radius)" * needs_radius),
        ("components", f"{facts['components']}{largest}"),
    ]
    optional = {
        "weights": ("weights", "{0[min]:g} to {0[max]:g}, mean {0[mean]:.4g}"),
        "positions": ("positions", "{}" + ", as latitude and longitude" * facts["geographic"]),
        "radius": ("radius", "{:g}" + unit),
        "connecting_radius": ("smallest connecting radius", "{:g}" + unit),
        "mean_delivery": ("mean delivery rate", "{:.2f}"),
        "terminals": ("terminals", "{}"),
        "medians": ("medians", "{}"),
    }
    return rows + [(label, form.format(facts[key])) for key, (label, form) in optional.items() if facts[key]]
