"""The network and its placements, drawn with matplotlib. `map.js` draws the same picture on the page."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ..topologies.topology import Ints
from . import palette
from .model import Heat, Network, Panel
from .scenes import Scene

_MOST_LINKS = 15_000


def shape(network: Network) -> float:
    """The drawing's height over its width, within reason."""
    width, height = np.ptp(network.layout.points, axis=0).tolist()
    return min(max(height / (width or 1), 0.35), 1.3)


def draw_panels(figure: Figure, network: Network, panels: Sequence[Panel], columns: int = 2) -> None:
    """The maps side by side, over one legend."""
    legend: dict[str, Any] = {}
    columns = min(columns, len(panels))
    for at, panel in enumerate(panels, 1):
        axes = figure.add_subplot(-(-len(panels) // columns), columns, at)
        axes.set_title(f"{panel.title} ({panel.caption})")
        _placement(axes, network, panel)
        handles, labels = axes.get_legend_handles_labels()
        legend = dict(zip(labels, handles, strict=True)) | legend
    drawn = figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4 * columns)
    for handle in drawn.legend_handles:
        if resize := getattr(handle, "set_sizes", None):
            resize([30])


def draw_heat(figure: Figure, network: Network, scene: Scene, heat: Heat) -> None:
    axes = figure.add_subplot(title=heat.title)
    points, values = _ground(axes, network, scene), np.array(heat.column.values, dtype=float)
    order, ramp = np.argsort(values), LinearSegmentedColormap.from_list("ramp", palette.RAMP)
    x, y = points[order].T
    dots = axes.scatter(x, y, s=2.5 * _area(network), c=values[order], cmap=ramp, linewidths=0, zorder=2)
    figure.colorbar(dots, label=heat.column.label, shrink=0.8)


def _area(network: Network) -> float:
    return min(max(4000 / len(network.topology), 1.0), 22.0)


def _ground(axes: Axes, network: Network, scene: Scene) -> Ints:
    """Draw the working links, and return the nodes' points."""
    points, links = network.layout.points.copy(), network.topology.links
    for node, point in scene.moved.items():
        points[node] = point
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    if len(links) <= _MOST_LINKS:
        present = {(one, other) for one, other in links.tolist()} ^ scene.changed_links
        if live := sorted(link for link in present if scene.down.isdisjoint(link)):
            opacity = min(max(9 / len(live) ** 0.5, 0.05), 0.45)
            lines = LineCollection(list(points[live]), colors=palette.GREY, linewidths=0.5, alpha=opacity)
            axes.add_collection(lines).set_zorder(1)
    return points


def _placement(axes: Axes, network: Network, panel: Panel) -> None:
    scene, area = panel.scene, _area(network)
    points = _ground(axes, network, scene)

    def mark(label: str, nodes: Collection[int], size: float, layer: int, **style: Any) -> None:
        if nodes:
            x, y = points[sorted(nodes)].T
            style.setdefault("linewidths", 0)
            axes.scatter(x, y, s=size * area, label=label, zorder=layer, **style)

    reached = set(range(len(points))) - scene.down - scene.cut_off
    servers = set(network.servers) - scene.down
    if tree := sorted({link[1:] for link in scene.tree}):
        lines = LineCollection(list(points[tree]), colors=panel.colour, linewidths=1.3, label="update tree")
        axes.add_collection(lines).set_zorder(3)
    mark("server", servers, 70 / area, 5, color=palette.INK, marker="D")
    mark("cache", {node for _, node in scene.copies} - servers, 2.6, 4, color=panel.colour)
    mark(network.reader, reached.intersection(network.readers), 1, 2, color=palette.GREY)
    mark("other node", reached.difference(network.readers), 0.7, 2, color=palette.PALE)
    mark("cut off", scene.cut_off, 1.2, 2, color="white", edgecolors=palette.FAULT, linewidths=0.8)
    mark("down", scene.down, 1.2, 2, color=palette.FAULT, marker="x", linewidths=1)
