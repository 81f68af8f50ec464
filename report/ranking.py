"""The methods of a comparison, side by side."""

import math
from collections.abc import Callable

from ..fleet.comparison import Comparison, Row
from ..harness.traffic.service import Service
from . import palette, story
from .charts import Bar, Bars, Chart, Level
from .model import Table
from .verdict import Tile, Verdict, against, checks
from .wording import brief, number, percent, share, times


def _total(row: Row) -> float:
    return math.inf if row.result.cost is None else row.result.cost.total


def ordered(comparison: Comparison) -> list[Row]:
    """The cheapest first. A method that violated a check cannot win."""
    return sorted(comparison.rows, key=lambda row: (bool(row.result.violations), _total(row)))


def violations(comparison: Comparison) -> list[str]:
    return [f"{row.method}: {each}" for row in comparison.rows for each in row.result.violations]


def notes(comparison: Comparison) -> list[str]:
    own = [
        f"{row.method}: {note}"
        for row in comparison.rows
        for note in row.result.notes
        if note not in comparison.notes
    ]
    skipped = [f"{method} was skipped: {reason}" for method, reason in comparison.skipped.items()]
    return [*comparison.notes, *own, *skipped]


def verdict(comparison: Comparison) -> Verdict:
    rows = ordered(comparison)
    protocol = next((row for row in rows if row.result.fleet), None)
    solver = next((row for row in rows if not row.result.fleet), None)
    tiles = [
        Tile(label, number(_total(row)), row.result.method)
        for label, row in (("Cheapest protocol", protocol), ("Cheapest solver", solver))
        if row is not None
    ]
    bound = comparison.lower_bound
    tiles.append(
        Tile("Lower bound", number(bound), "none was proved" if bound is None else "no placement costs less")
    )
    tiles.append(Tile("Without caching", number(comparison.uncached), "only the originals serve"))
    violated = violations(comparison)
    tiles.append(checks(violated, "by every method", harmed=any(story.harmed(row.result) for row in rows)))
    best = protocol or rows[0]
    cost = number(_total(best)) if best.ratio is None else against(best.ratio, "the centralized reference")
    headline = f"The best {'protocol' if protocol else 'solver'}, {best.result.method}, costs {cost}."
    if best.result.cost is None:
        headline = "No protocol ended with a placement that has a cost."
    news = _news(rows)
    return Verdict(
        "Checks were violated. " * bool(violated) + (news or headline),
        tiles,
        violated,
        notes(comparison),
        aside=headline.replace("The best", "By the cost of its last placement, the best") if news else "",
        happened=story.faults_of_each(rows),
    )


def _news(rows: list[Row]) -> str:
    """The range of what readers noticed."""
    served = [(row.result.method, row.result.service) for row in rows if row.result.service]
    if len(served) < 2:
        unmeasured = "What readers noticed during the faults was not measured."
        faulty = any(row.result.faults for row in rows)
        return f"{served[0][0]}: {story.suffering(served[0][1])}" if served else unmeasured * faulty

    def spread(name: str, figure: Callable[[Service], float | None]) -> str:
        known = sorted((value, method) for method, each in served if (value := figure(each)) is not None)
        if not known:
            return ""
        (least, worst), (most, best) = known[0], known[-1]
        if share(least) == share(most):
            return f"{name} was {share(least)} for all."
        return f"{name} ran from {share(least)} ({worst}) to {share(most)} ({best})."

    availability = spread("Availability", lambda each: each.availability)
    news = f"{availability} {spread('The share of fresh answers', lambda each: each.fresh)}".strip()
    far = sorted((each.mean_distance, method) for method, each in served if each.mean_distance is not None)
    if far and far[0][0] < far[-1][0]:
        (least, best), (most, worst) = far[0], far[-1]
        news += (
            f" The mean distance of an answer ran from {number(least)} ({best}) to {number(most)} ({worst})."
        )
    return news


def tables(comparison: Comparison) -> list[Table]:
    header, rows = story.side_by_side(ordered(comparison))
    return [
        *[Table("During the runs (times are in ticks)", header, rows)] * bool(rows),
        _costs(comparison),
    ]


def _costs(comparison: Comparison) -> Table:
    header = ["Method", "Cost", "/ reference", "Gap to bound", "Copies", "Budget used", "Rounds"]
    header += ["Transmissions", "Periods to pay", "Seconds", "Checks"]
    rows = ordered(comparison)
    return Table("Methods", header, [_cells(row) for row in rows], story.unlike_costs(rows))


def _cells(row: Row) -> list[str]:
    result, fleet = row.result, row.result.fleet
    return [
        row.method,
        number(_total(row)),
        times(row.ratio),
        percent(row.gap),
        f"{result.copy_count:,}",
        story.budget_used(result),
        number(fleet.rounds if fleet and story.has_rounds(result) else None),
        number(fleet and fleet.transmissions),
        "never" if fleet and fleet.payback_periods is None else number(fleet and fleet.payback_periods),
        f"{result.seconds:,.1f}",
        "VIOLATED" if result.violations else "passed",
    ]


def _service_charts(rows: list[Row]) -> list[Chart]:
    served = [(brief(row.method), row.result.service) for row in rows if row.result.service]
    failed = [(name, each.reads - each.answered) for name, each in served]
    stale = [(name, story.stale(each)) for name, each in served]
    far = [(name, each.mean_distance and round(each.mean_distance, 3)) for name, each in served]
    slow = [(name, each.latency.p99) for name, each in served]
    figures = [
        ("failed", "Failed reads", "Reads", palette.FAILED, failed),
        ("stale", "Stale answers", "Answers", palette.STALE, stale),
        ("distances", "Mean distance of an answer", "Distance", palette.FLEET, far),
        ("latencies", "Latency, 99 in 100", "Ticks", palette.FLEET, slow),
    ]
    return [
        Bars(
            name=name,
            title=title,
            x_label=unit,
            bars=[Bar(method, value, number(value), colour) for method, value in values if value is not None],
        )
        for name, title, unit, colour, values in figures
        if any(value for _, value in values)
    ]


def charts(comparison: Comparison) -> list[Chart]:
    rows, bound = ordered(comparison), comparison.lower_bound
    costs = [
        Bar(brief(row.method), total, number(total), palette.FLEET if row.result.fleet else palette.REFERENCE)
        for row in rows
        if math.isfinite(total := _total(row))
    ]
    levels = [] if bound is None else [Level(f"Lower bound: {number(bound)}", bound, palette.BOUND)]
    found = _service_charts(rows)
    found.append(Bars(name="costs", title="Cost by method", x_label="Total cost", bars=costs, levels=levels))
    if spent := [
        Bar(brief(row.method), fleet.placing.transmissions, f"{fleet.placing.transmissions:,}", palette.FLEET)
        for row in rows
        if (fleet := row.result.fleet)
    ]:
        found.append(Bars(name="placing", title="What placing took", x_label="Transmissions", bars=spent))
    return found
