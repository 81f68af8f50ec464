"""From a folder that `--out` wrote to its report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..fleet import saved
from ..fleet.comparison import Comparison, folder_of, reference_of
from ..fleet.result import Result, suffered
from ..fleet.saved import SavedRun
from ..fleet.sweep.api import load_sweep
from ..fleet.sweep.records import Sweep
from ..fleet.sweep.store import LAYOUT
from ..harness import audit
from ..harness.outcome import Findings
from ..problems import Freshness, Problem
from ..topologies import InputError
from ..topologies.errors import counted
from . import freshness, placement, policies, radio, ranking, story, verdict
from .layout import Layout
from .model import Heat, Network, Report, Table, View
from .timeline import play
from .violation import Illustration, illustrate
from .wording import number, percent


def sweep_in(folder: Path) -> Sweep | None:
    return load_sweep(folder) if (folder / LAYOUT).exists() else None


def violation_in(folder: Path) -> Illustration | None:
    result = saved.read(folder / saved.RESULT, Result)
    return illustrate(saved.load(folder)) if result and result.violations else None


def read(folder: Path) -> Report:
    comparison = saved.read(folder / saved.COMPARISON, Comparison)
    return _of_run(saved.load(folder)) if comparison is None else _of_comparison(folder, comparison)


def _of_run(run: SavedRun) -> Report:
    method, network = run.manifest.method, network_of(run.problem)
    view, found = _view(run, method, network, run.reference, run.result and run.result.lower_bound)
    if run.result is not None:
        run.result.source.found = found
    result = run.result and _with_faults(run.result, run)
    if result is None:
        opening = verdict.unfinished(method, found.violations if found else ())
        opening = replace(opening, happened=story.faults(found and found.faults))
    elif result.freshness is not None and isinstance(run.problem, Freshness):
        opening = policies.verdict(result, result.freshness, run.problem.tolerance)
    else:
        opening = verdict.of_placement(result)
    return Report(
        title=f"{run.problem.kind}: {method}",
        about=_about(run),
        verdict=replace(opening, noticed=[*opening.noticed, *verdict.of_radio(result)]),
        network=network,
        views=[_with_energy(view, run)],
        tables=[] if result is None else [_details(result)],
        scenario=run.scenario.to_toml(),
    )


def _with_faults(result: Result, run: SavedRun) -> Result:
    """Release 0.1 kept a run's faults only in its trace."""
    if result.faults is None and run.scenario.faults.reach_agents and run.result is not None:
        findings = run.result.source.findings
        return result if findings is None else result.model_copy(update=suffered(findings))
    return result


def _of_comparison(folder: Path, comparison: Comparison) -> Report:
    runs = {row.method: saved.load(folder_of(folder, row.method)) for row in comparison.rows}
    if not runs:
        raise InputError(f"{folder} holds a comparison in which every method was skipped")
    rows = [
        row.model_copy(update={"result": _with_faults(row.result, runs[row.method])})
        for row in comparison.rows
    ]
    comparison, first = comparison.model_copy(update={"rows": rows}), next(iter(runs.values()))
    network = network_of(first.problem)
    central = runs.get(reference_of(first.problem))
    views: list[View] = []
    for row in ranking.ordered(comparison):
        run = runs[row.method]
        # A run that faults have moved to another network has a reference of its own, and no bound.
        reference = run.reference or (central.result if central and row.ratio is not None else None)
        bound = row.result.lower_bound if row.gap is None else comparison.lower_bound
        views.append(_with_energy(_view(run, row.method, network, reference, bound)[0], run))
    fresh = policies.of(comparison)
    header, radios = radio.side_by_side(rows)
    return Report(
        title=f"{comparison.problem}: {counted(len(runs), 'method')} compared",
        about=_about(first),
        verdict=policies.compared(comparison) if fresh else ranking.verdict(comparison),
        network=network,
        views=sorted(views, key=lambda view: not view.frames),
        ranking=[
            *([policies.table(comparison)] if fresh else ranking.tables(comparison)),
            *[Table("On the radio", header, radios)] * bool(radios),
        ],
        charts=[
            *([freshness.trade_off(fresh)] if fresh else ranking.charts(comparison)),
            *radio.charts(rows),
        ],
        scenario=first.scenario.to_toml(),
    )


def _view(
    run: SavedRun, name: str, network: Network, reference: Result | None, bound: float | None
) -> tuple[View, Findings | None]:
    """The run's view, and what its trace shows, if that is needed or to be had for nothing."""
    if isinstance(run.problem, Freshness):
        return freshness.view(run, run.problem, name), None if run.result else audit(run.problem, run.trace())
    playback = play(run, network.layout)
    if playback is not None:
        view = placement.of_fleet(run, name, playback, reference, bound)
        return view, playback.checker.findings()
    if run.result is not None and run.result.fleet is not None:
        raise InputError(f"{run.folder / saved.TRACE} is missing or empty, and the report is drawn from it")
    return placement.of_solver(run, name), None


def _with_energy(view: View, run: SavedRun) -> View:
    """Under `[radio]`, the map shows each node's joules."""
    if run.result is None or (figures := run.result.radio) is None:
        return view
    columns = radio.columns(figures, run.problem.topology.nodes)
    return replace(
        view,
        heat=Heat("radio-energy-per-node", "Radio energy per node", columns[0]),
        columns=[*view.columns, *columns],
        charts=[*view.charts, radio.parts(figures)],
    )


def network_of(problem: Problem) -> Network:
    if isinstance(problem, Freshness):
        return Network(
            problem.topology, Layout(problem.topology), (), [problem.server], problem.sensors, "sensor"
        )
    servers: Sequence[int] = getattr(problem, "servers", ())
    readers = np.flatnonzero(problem.demand.reads.any(axis=0)).tolist()
    return Network(problem.topology, Layout(problem.topology), problem.demand.items, servers, readers)


def _about(run: SavedRun) -> str:
    topology, items = run.problem.topology, len(run.problem.demand.items)
    parts = [counted(len(topology), "node"), counted(len(topology.links), "link")]
    return " · ".join([*parts, *[counted(items, "item")] * (items > 1), f"seed {run.scenario.seed}"])


def _details(result: Result) -> Table:
    rows = [] if result.freshness is None else policies.figures(result.freshness)
    if cost := result.cost:
        parts = {"Access cost": cost.access, "Update cost": cost.update, "Storage cost": cost.storage}
        rows += [(label, number(value)) for label, value in parts.items() if value]
    if fleet := result.fleet:
        counts = {
            "Instants" if result.freshness else "Rounds": fleet.rounds if story.has_rounds(result) else None,
            "Ticks": fleet.ticks,
            "Ticks from the last fault to its repair": fleet.repair_ticks,
            "Ticks over budget, through faults": fleet.over_budget_ticks or None,
            "Readers cut off": fleet.cut_off or None,
            "Cost of the request stream": fleet.stream_access,
            "Transmissions": fleet.transmissions,
            "Deliveries": fleet.deliveries,
            "Bytes sent": fleet.bytes,
            "Periods to pay for placing": fleet.payback_periods,
        }
        rows += [(label, number(value)) for label, value in counts.items() if value is not None]
        rows.append(("Busiest node", f"{fleet.busiest_node} ({percent(fleet.busiest_share)})"))
        rows += radio.rows(result.radio, placed=result.freshness is None)
        rows.append(("Transport", f"{fleet.transport}, {counted(fleet.workers, 'worker')}"))
        rows.append(("Digest", fleet.digest))
    return Table("The run in figures", (), [*rows, ("Seconds", f"{result.seconds:,.2f}")])
