"""A report's maps, charts and nodes, as the JSON that the page's script reads."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import msgspec
import numpy as np

from ..topologies.errors import counted
from . import palette
from .model import Network, Panel, Report, View
from .placement import standing
from .scenes import Scene
from .wording import legible

MOST_LINKS = 500_000
"""Past this, links would make up most of the file, and could be told apart only at the closest zoom."""


def encode(report: Report) -> str:
    """JSON without "<", so that no name can end the element that holds it."""
    document = {
        "palette": {name.lower(): value for name, value in vars(palette).items() if name.isupper()},
        "network": _network(report.network),
        "charts": report.charts,
        "views": [_view(view) for view in report.views],
    }
    return msgspec.json.encode(document).decode().replace("<", "\\u003c")


def _network(network: Network) -> dict[str, Any]:
    links, size = network.topology.links, len(network.topology)
    return {
        "names": [legible(name) for name in network.topology.nodes],
        "items": [legible(name) for name in network.items],
        "points": network.layout.points.ravel().tolist(),
        # Links are sorted, so the steps between their numbers, first × size + second, are short.
        "links": np.diff(links @ [size, 1], prepend=0).tolist() if len(links) <= MOST_LINKS else None,
        "servers": [int(server) for server in network.servers],
        "readers": network.readers,
        "reader": network.reader,
    }


def _view(view: View) -> dict[str, Any]:
    readers_change = len({frame.readers for frame in view.frames}) > 1
    frames = [
        {
            "kind": frame.moment.kind,
            "label": frame.moment.label,
            "tick": frame.moment.tick,
            "at": frame.at,
            "caption": standing(frame.cost, frame.copies)
            + f", {counted(frame.readers, 'reader')}" * readers_change,
        }
        for frame in view.frames
    ]
    return {
        "name": legible(view.name),
        "panel": _panel(view.panel, [frame.scene for frame in view.frames]),
        "reference": _panel(view.reference, []),
        "frames": frames,
        "remark": view.remark,
        "heat": view.heat,
        "choice": view.choice and {"label": view.choice.label, "options": list(view.choice.options.items())},
        "service": view.service,
        "charts": view.charts,
        "columns": view.columns,
        "reasonings": view.reasonings,
        "histories": view.histories,
    }


def _panel(panel: Panel | None, scenes: Sequence[Scene]) -> dict[str, Any] | None:
    if panel is None:
        return None
    steps = list(_steps(scenes or [panel.scene]))
    return {"title": panel.title, "caption": panel.caption, "colour": panel.colour, "steps": steps}


def _steps(scenes: Iterable[Scene]) -> Iterator[dict[str, list[tuple[int, ...]]]]:
    """Each scene as the members that enter or leave its sets, which serves in both directions."""
    before: dict[str, frozenset[tuple[int, ...]]] = {}
    for scene in scenes:
        sets: dict[str, frozenset[tuple[int, ...]]] = {
            "copies": scene.copies,
            "tree": scene.tree,
            "down": frozenset((node,) for node in scene.down),
            "cutOff": frozenset((node,) for node in scene.cut_off),
            "changedLinks": scene.changed_links,
            "moved": frozenset((node, *point) for node, point in scene.moved.items()),
        }
        changes = {name: members ^ before.get(name, frozenset()) for name, members in sets.items()}
        yield {name: sorted(members) for name, members in changes.items() if members}
        before = sets
