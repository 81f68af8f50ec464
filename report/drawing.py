"""A result's placement, or a sweep's means, as a matplotlib figure for a notebook."""

from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO

from matplotlib.figure import Figure

from ..fleet.comparison import Comparison
from ..fleet.result import Result
from ..fleet.sweep.records import Sweep
from ..scenario.mistakes import nearest
from ..topologies import InputError
from . import contents, maps, palette, sweep_plots
from .model import Network, Panel
from .paper import styled
from .placement import caption
from .scenes import Scene, faults_of, placed
from .wording import brief

_ACROSS = 3


class NotebookFigure(Figure):
    """Shows itself in a notebook, where pyplot may never have been imported."""

    def _repr_png_(self) -> bytes:
        content = BytesIO()
        with styled():
            self.savefig(content, format="png", dpi=100)
        return content.getvalue()


def draw(what: object, item: str | None, measure: str | None) -> Figure:
    with styled():
        figure = NotebookFigure(layout="constrained")
        if isinstance(what, Sweep):
            sweep_plots.draw_measure(figure, what, _measure(what, measure))
        elif isinstance(what, Result):
            _placements(figure, [(what.method, what)], item)
        elif isinstance(what, Comparison) and what.rows:
            _placements(figure, [(row.method, row.result) for row in what.rows], item)
        else:
            raise InputError(
                f"this {type(what).__name__} holds no result; give a Result, Comparison or Sweep"
            )
    return figure


def _measure(sweep: Sweep, measure: str | None) -> str:
    known = list(dict.fromkeys([*sweep.plot, *(name for group in sweep.summary for name in group.measures)]))
    if not known:
        raise InputError("no run of this sweep ended well, so there is nothing to draw")
    if measure is not None and measure not in known:
        raise InputError(f"this sweep has no measure {measure!r}; {nearest(measure, known)}")
    return measure or known[0]


def _placements(figure: Figure, results: Sequence[tuple[str, Result]], item: str | None) -> None:
    problem = results[0][1].source.problem
    network, items = contents.network_of(problem), problem.demand.items
    if item is not None and item not in items:
        raise InputError(f"there is no item {item!r}; {nearest(str(item), list(items))}")
    chosen = None if item is None else items.index(item)
    if chosen is not None:
        network = replace(network, servers=network.servers[chosen : chosen + 1])
    panels = [_panel(name, result, network, chosen) for name, result in results]
    columns, rows = min(len(panels), _ACROSS), -(-len(panels) // _ACROSS)
    figure.set_size_inches(1.5 + 4.5 * columns, 0.9 + rows * (0.4 + 4.4 * maps.shape(network)))
    maps.draw_panels(figure, network, panels, columns)


def _panel(name: str, result: Result, network: Network, item: int | None) -> Panel:
    problem, findings = result.source.problem, result.source.findings
    if findings is None:
        scene = placed(problem, problem.topology, result, Scene())
    else:
        scene = placed(
            problem, findings.network.topology, result, faults_of(findings.network, network.layout)
        )
    if item is not None:
        copies, tree = (
            frozenset(each for each in some if each[0] == item) for some in (scene.copies, scene.tree)
        )
        scene = replace(scene, copies=copies, tree=tree)
        name = f"{name}, {brief(problem.demand.items[item])}"
    text = caption(result) if item is None else f"{len(scene.copies):,} of the copies"
    return Panel(brief(name, 40), text, palette.FLEET if result.fleet else palette.REFERENCE, scene)
