"""The view of one placement: its maps, its charts and its nodes."""

from bisect import bisect_right
from collections.abc import Sequence

from msgspec.structs import replace

from ..fleet.reads import sliced
from ..fleet.result import FleetFigures, Result
from ..fleet.saved import TRACE, SavedRun
from ..topologies import InputError
from . import nodes, palette, service
from .charts import Bar, Bars, Chart, Level, Mark, Plot, Series, spans_decades
from .model import Heat, Panel, View
from .scenes import Scene, placed
from .timeline import Frame, Playback
from .wording import brief, number

_MOST_KINDS = 11


def of_solver(run: SavedRun, name: str) -> View:
    problem, result = run.problem, run.result
    if result is None:
        return View(name=name, panel=Panel("Network", "", palette.FLEET, Scene()))
    scene = placed(problem, problem.topology, result, Scene())
    near = nodes.nearness("a copy", problem, problem.topology, scene)
    return View(
        name=name,
        panel=Panel(f"Solver: {result.method}", caption(result), palette.REFERENCE, scene),
        heat=Heat("distance", near.label, near),
        charts=[_costs(result)],
        columns=[*nodes.demand(problem, problem.demand.reads), near],
    )


def of_fleet(
    run: SavedRun, name: str, playback: Playback, central: Result | None, bound: float | None
) -> View:
    problem, result, frames = run.problem, run.result, playback.frames
    network, last, end = playback.checker.network, frames[-1].scene, playback.end
    names, items = problem.topology.nodes, problem.demand.items
    columns = nodes.demand(problem, network.reads)
    columns.append(nodes.nearness("a copy", problem, network.topology, last))
    reference = heat = None
    if central is not None:
        scene = placed(problem, network.topology, central, last)
        reference = Panel(f"Reference: {central.method}", caption(central), palette.REFERENCE, scene)
        columns.append(nodes.nearness("the reference's", problem, network.topology, scene))
    charts: list[Chart] = [_cost(playback, central, bound), _spending(playback, result)]
    if end is not None:
        if len(end.load) != len(names):
            raise InputError(f"{run.folder / TRACE} is the trace of another network")
        heat = Heat("load", "Load per node", nodes.Column("Transmissions", list(end.load)))
        columns.append(heat.column)
    if result is not None and result.fleet is not None:
        charts.append(messages(result.fleet))
    ending = caption(result) if result else "did not finish"
    return View(
        name=name,
        panel=Panel(f"Fleet: {brief(run.manifest.method)}", ending, palette.FLEET, last),
        reference=reference,
        frames=frames,
        remark=f"The slider leaves out {playback.left_out:,} steps of this long run."
        * (playback.left_out > 0),
        heat=heat,
        service=_service(playback),
        charts=charts,
        columns=columns,
        reasonings={
            node: nodes.reasonings(account, len(items))
            for node, account in (end.accounts if end else {}).items()
        },
        histories={node: nodes.history(deeds, names, items) for node, deeds in playback.deeds.items()},
    )


def caption(result: Result) -> str:
    return standing(result.cost and result.cost.total, result.copy_count)


def standing(cost: float | None, copies: int) -> str:
    price = "no cost" if cost is None else f"cost {number(cost)}"
    return f"{price}, {copies:,} {'copy' if copies == 1 else 'copies'}"


def _service(playback: Playback) -> list[Chart]:
    checker = playback.checker
    if (history := checker.history) is None:
        return []
    reads = history.reads()
    if playback.end is None:
        # A read that was still waiting when the run stopped has not failed.
        reads = sliced(reads, slice(bisect_right(history.tick, checker.tick - history.terms.timeout)))
    return service.charts(reads, checker.incidents.all)


def _series(label: str, frames: Sequence[Frame], values: Sequence[float | None], colour: str) -> Series:
    return Series(
        label, [frame.at for frame in frames], values, colour, marker="o" if len(frames) <= 60 else None
    )


def _along_the_slider(name: str, y_label: str, playback: Playback, series: Sequence[Series]) -> Plot:
    if playback.leaderless:
        # A slope from the last sample would show a fault's effect before the fault.
        series = [replace(each, style="step") if each.style == "line" else each for each in series]
    faults = [frame for frame in playback.frames if frame.moment.kind == "fault"]
    return Plot(
        name=name,
        title=f"{name.capitalize()} {'over time' if playback.leaderless else 'by round'}",
        x_label="Tick" if playback.leaderless else "Round",
        y_label=y_label,
        series=series,
        marks=[Mark(frame.moment.fault, frame.at) for frame in faults],
        slider="at",
    )


def _cost(playback: Playback, central: Result | None, bound: float | None) -> Plot:
    frames, readers = playback.frames, playback.same.readers
    costs, same = [frame.cost for frame in frames], [frame.same_cost for frame in frames]
    series = [_series("Fleet", frames, costs, palette.FLEET)]
    if readers and same != costs:
        whom = "reader" if readers == 1 else f"{readers:,} readers"
        series = [
            _series("Whoever could be served then", frames, costs, palette.PALE),
            _series(f"The same {whom} throughout", frames, same, palette.FLEET),
        ]
    plot, levels = _along_the_slider("cost", "Total cost", playback, series), list[Level]()
    if central is not None and central.cost is not None:
        levels.append(
            Level(f"Reference: {number(central.cost.total)}", central.cost.total, palette.REFERENCE)
        )
    if bound is not None:
        levels.append(Level(f"Lower bound: {number(bound)}", bound, palette.BOUND))
    plot.levels = levels
    values = [*(value for each in series for value in each.y), *(level.value for level in levels)]
    if spans_decades(values):
        plot.y_scale, plot.y_label = "log", "Total cost (log scale)"
    return plot


def _spending(playback: Playback, result: Result | None) -> Plot:
    frames = playback.frames
    if result is None or result.budget is None:
        copies = _series("Fleet", frames, [frame.copies for frame in frames], palette.FLEET)
        return _along_the_slider("copies", "Copies", playback, [copies])
    used = _series(
        f"Used: {number(result.budget.used)} at the end", frames, [f.used for f in frames], palette.FLEET
    )
    used.style, series = "step", [used]
    if result.problem == "update-budget" and not playback.leaderless:
        series.insert(0, _series("Granted", frames, [frame.granted for frame in frames], palette.GREY))
    if over := [frame for frame in frames if frame.over_budget]:
        series.append(
            Series("Over budget", [f.at for f in over], [f.used for f in over], palette.FAULT, "dots", "X")
        )
    plot = _along_the_slider(
        "budget", "Caches" if result.problem == "read-write" else "Update cost", playback, series
    )
    plot.levels = [Level(f"Limit: {number(result.budget.limit)}", result.budget.limit, palette.INK)]
    return plot


def messages(fleet: FleetFigures) -> Bars:
    counts = sorted(((volume.transmissions, kind) for kind, volume in fleet.messages.items()), reverse=True)
    if len(counts) > _MOST_KINDS + 1:
        rest = counts[_MOST_KINDS:]
        counts[_MOST_KINDS:] = [(sum(count for count, _ in rest), f"{len(rest)} other kinds")]
    bars = [Bar(brief(kind), count, f"{count:,}", palette.FLEET) for count, kind in counts]
    return Bars(name="messages", title="Messages by kind", x_label="Transmissions", bars=bars)


def _costs(result: Result) -> Bars:
    totals = [
        ("No caching", result.uncached, palette.GREY),
        (result.method, result.cost and result.cost.total, palette.REFERENCE),
        ("Lower bound", result.lower_bound, palette.BOUND),
    ]
    bars = [Bar(label, total, number(total), colour) for label, total, colour in totals if total is not None]
    return Bars(name="cost", title="Cost", x_label="Total cost", bars=bars)
