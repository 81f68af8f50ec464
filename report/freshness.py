"""The view of a freshness run: what was served against what was true, and what that cost."""

from collections.abc import Sequence

import numpy as np

from ..fleet.saved import SavedRun
from ..harness.faults.network import Network
from ..harness.freshness.figures import FreshnessFigures
from ..harness.freshness.history import TIERS, Answers, History, Refreshes
from ..problems import Freshness
from ..topologies.topology import Floats, Ints
from . import nodes, palette
from .charts import Chart, Level, Mark, Plot, Series
from .model import Choice, Heat, Panel, View
from .placement import messages
from .scenes import Scene, cut_off
from .wording import TIME_UNITS, brief, joules

_MOST_POINTS = 1200
_MOST_OPTIONS = 60


def view(run: SavedRun, problem: Freshness, name: str) -> View:
    history, result = run.history(), run.result
    clock = _Clock(history)
    energy = nodes.column("Energy (mJ)", 1000 * history.node_energy)
    charts: list[Chart] = [_error_against_energy(history, problem.tolerance), _energy(history, clock)]
    if result is not None and result.fleet is not None:
        charts.append(messages(result.fleet))
    shown = [(number, at) for number, user in enumerate(history.users) for at in range(user.served.shape[1])]
    # Aggregates are few, and must not be crowded out by one user's many sensors.
    kept = sorted(sorted(shown, key=lambda pair: pair[::-1])[:_MOST_OPTIONS])
    options = {_label(history, *pair): _served(history, clock, *pair) for pair in kept}
    caption = f"{joules(float(history.node_energy.sum()))} spent"
    return View(
        name=name,
        panel=Panel(f"Fleet: {brief(run.manifest.method)}", caption, palette.FLEET, _scene(problem, history)),
        remark=f"Of {len(shown):,} series, {len(kept)} are offered above." * (len(shown) > len(kept)),
        heat=Heat("energy-per-node", "Energy per node", energy),
        choice=Choice("Values served to", options),
        charts=charts,
        columns=[nodes.column("Hops to the server", problem.hops([problem.server])), energy],
    )


class _Clock:
    """Instants as times, in the largest unit of which the run has several."""

    def __init__(self, history: History) -> None:
        unit, seconds = next((pair for pair in TIME_UNITS if history.times[-1] > 5 * pair[1]), TIME_UNITS[-1])
        self.label = f"Time ({unit})"
        self._times = history.times / seconds
        faults = [(instant, change.kind) for instant, change in history.changes if change.kind != "mobility"]
        self.marks = [Mark(kind, float(self._times[instant])) for instant, kind in faults[:_MOST_OPTIONS]]

    def at(self, instants: Ints) -> list[float]:
        return _rounded(self._times[instants])

    def series(self, instants: Ints, values: Floats) -> tuple[list[float], list[float | None]]:
        kept = _extremes(values)
        return self.at(instants[kept]), nodes.column("", values[kept]).values

    def plot(self, name: str, title: str, y_label: str, series: Sequence[Series]) -> Plot:
        series = [each for each in series if each.x]
        return Plot(
            name=name, title=title, x_label=self.label, y_label=y_label, series=series, marks=self.marks
        )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.7g}") for value in values.tolist()]


def _extremes(values: Floats) -> Ints:
    """The indices of the least and the greatest value of each stretch, so that no spike is lost."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([part[pick(values[part])] for part in stretches for pick in (np.argmin, np.argmax)])


def _label(history: History, number: int, column: int) -> str:
    user = history.users[number]
    if user.aggregate == "each":
        return f"{user.name}: sensor {column + 1}, node {brief(history.sensors[user.sensors[column]])}"
    return f"{user.name}: the {user.aggregate} of {len(user.sensors):,} sensors"


def _served(history: History, clock: _Clock, number: int, column: int) -> list[Chart]:
    user, stem = history.users[number], f"user-{number + 1}-{column + 1}"
    served, marked = user.served[:, column], user.stale[:, column]
    instants, true = user.instants, user.true[:, column]
    if user.aggregate == "each":
        instants, true = np.arange(len(history.times)), history.truth[user.sensors[column]]
    series = [
        Series("True", *clock.series(instants, true), palette.GREY),
        Series("Served", *clock.series(user.instants, served), palette.FLEET, "step"),
        Series(
            "Marked stale", *clock.series(user.instants[marked], served[marked]), palette.FAULT, "dots", "X"
        ),
    ]
    title = f"True against served values ({_label(history, number, column)})"
    plot = clock.plot(f"values-{stem}", title, "Reading", series)
    plot.y_scale, plot.wide = "fitted", True
    if user.aggregate != "each":
        return [plot]
    row, owners = user.sensors[column], zip(TIERS, (-1, number), strict=True)
    return [plot, *(_estimates(clock, history.refreshes[tier], tier, row, who, stem) for tier, who in owners)]


def _estimates(clock: _Clock, refreshes: Refreshes, tier: str, row: int, user: int, stem: str) -> Plot:
    """The paper's Figures 2, 3 and 5."""
    own = (refreshes.sensor == row) & (refreshes.user == user)
    instants, expected = refreshes.instant[own], refreshes.expected[own]
    series = [Series("Found", *clock.series(instants, refreshes.actual[own]), palette.FLEET)]
    if np.isfinite(expected).any():
        series.append(Series("Expected", *clock.series(instants, expected), palette.REFERENCE))
    if len(instants) <= _MOST_POINTS:
        series.append(Series("Refresh", clock.at(instants), [], palette.INK, "rug"))
    title = f"The {tier} cache: change at each of {len(instants):,} refreshes"
    return clock.plot(f"{tier}-{stem}", title, "Change since the last refresh", series)


def _energy(history: History, clock: _Clock) -> Plot:
    spent = Series("All nodes", *clock.series(history.energy_instants, 1000 * history.energy), palette.FLEET)
    return clock.plot("energy", "Energy spent", "Energy (mJ)", [spent])


def _squares(user: Answers, instants: int) -> Floats:
    """By instant: the sum of the squared errors, and their count."""
    squares = (user.served - user.true) ** 2
    sums = (np.nansum(squares, axis=1), np.isfinite(squares).sum(axis=1))
    return np.array([np.bincount(user.instants, each, instants) for each in sums], dtype=np.float64)


def _error_against_energy(history: History, tolerance: float) -> Plot:
    by_instant = np.sum([_squares(user, len(history.times)) for user in history.users], axis=0)
    total, count = by_instant.cumsum(axis=1)[:, history.energy_instants]
    errors = nodes.column("", np.sqrt(total / np.where(count > 0, count, np.nan))).values
    return Plot(
        name="error-against-energy",
        title="Error against energy, as the run goes",
        x_label="Energy so far (mJ)",
        y_label="Root mean square error so far",
        series=[Series("This run", _rounded(1000 * history.energy), errors, palette.FLEET)],
        levels=[Level(f"Tolerance: {tolerance:g}", tolerance, palette.BOUND)],
        x_scale="fitted",
    )


def trade_off(policies: Sequence[tuple[str, FreshnessFigures]]) -> Plot:
    """A point for each policy."""
    series = [
        Series(brief(name), [1000 * each.energy], [each.mse], palette.colour(at), "dots", palette.marker(at))
        for at, (name, each) in enumerate(policies)
    ]
    return Plot(
        name="error-against-energy",
        title="Error against energy",
        x_label="Energy (mJ)",
        y_label="Mean square error",
        series=series,
        x_scale="log" if all(each.energy > 0 for _, each in policies) else "fitted",
    )


def _scene(problem: Freshness, history: History) -> Scene:
    network = Network(problem)
    for _, change in history.changes:
        network.apply(change)
    return Scene(down=frozenset(network.down), cut_off=cut_off(network))
