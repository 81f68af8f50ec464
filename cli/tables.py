"""Results as a terminal shows them."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..report.wording import NONE, number, percent
from ..topologies.errors import first_few
from .output import print_table, say, warn

if TYPE_CHECKING:
    from ..fleet import Comparison, Result
    from ..fleet.result import FleetFigures

_MOST_CACHES_LISTED = 12
_MOST_KINDS = 6


def _ratio(value: float | None) -> str:
    return NONE if value is None else f"{value:.3f}"


def _periods(value: float | None) -> str:
    return "never" if value is None else f"{value:,.1f}"


def _total(result: "Result") -> str:
    return number(result.cost and result.cost.total)


def show_result(result: "Result") -> None:
    """The short table of `run` and `solve`."""
    from ..report import policies, radio, story

    if happened := story.happened(result):
        say("\n".join(happened) + "\n")
    rows = story.service_rows(result)
    if result.freshness is None:
        rows += [("", "")] * bool(rows) + _placement_rows(result)
    else:
        rows += [("Policy", result.method), *policies.figures(result.freshness)]
    if result.fleet is not None:
        rows += [
            ("Messages sent", f"{result.fleet.transmissions:,}"),
            ("Messages received", f"{result.fleet.deliveries:,}"),
        ]
    rows += radio.rows(result.radio, placed=result.freshness is None)
    rows.append(("Seconds", f"{result.seconds:.1f}"))
    rows.append(("Checks", f"{len(result.violations)} violated" if result.violations else "passed"))
    print_table(rows)
    if len(result.caches) == 1 and result.copy_count and result.freshness is None:
        (nodes,) = result.caches.values()
        hint = " (see --json)" if len(nodes) > _MOST_CACHES_LISTED else ""
        say(f"\nCopies on {first_few(nodes, _MOST_CACHES_LISTED)}{hint}")


def _placement_rows(result: "Result") -> list[tuple[str, str]]:
    from ..report import story

    rows = [("Cost without caching", number(result.uncached))]
    rows.append((f"{'Fleet' if result.fleet else 'Solver'}: {result.method}", _total(result)))
    if same := result.same_readers:
        whose = "  for the same reader" if same.readers == 1 else f"  for the same {same.readers:,} readers"
        rows.append((f"{whose} before the faults", number(same.before)))
        rows.append((f"{whose} at the end", number(same.after)))
    if result.reference is not None:
        rows.append((f"Reference: {result.reference.method}", number(result.reference.total)))
        rows.append(("Ratio", _ratio(result.relative_to(result.reference.total))))
    if result.lower_bound is not None:
        over = result.relative_to(result.lower_bound)
        rows.append(("Lower bound", number(result.lower_bound)))
        rows.append(("Gap to the bound", percent(None if over is None else over - 1)))
    rows.append(("Copies", f"{result.copy_count:,}"))
    if result.budget is not None:
        rows.append(("Budget used", story.budget_used(result)))
    return rows if result.fleet is None else rows + _fleet_rows(result, result.fleet)


def _fleet_rows(result: "Result", fleet: "FleetFigures") -> list[tuple[str, str]]:
    from ..report import story

    rows: list[tuple[str, str]] = []
    if fleet.readers:
        label = "Readers served the newest value" + " at the end" * bool(result.faults or result.service)
        rows.append((label, f"{fleet.fresh_reads:,} of {fleet.readers:,}"))
    if fleet.stream_access is not None:
        rows.append(("Cost of the request stream", number(fleet.stream_access)))
    if fleet.cut_off:
        rows.append(("Readers cut off", f"{fleet.cut_off:,}"))
    if fleet.repair_ticks is not None:
        rows.append(("Ticks to repair", f"{fleet.repair_ticks:,}"))
    return [
        *rows,
        ("Rounds", f"{fleet.rounds:,}") if story.has_rounds(result) else ("Ticks", f"{fleet.ticks:,}"),
    ]


def show_comparison(comparison: "Comparison") -> None:
    """What happened, what each method's placement costs, and what each protocol spent on finding it."""
    from ..report import policies, radio, story

    if happened := story.faults_of_each(comparison.rows):
        say("\n".join(happened) + "\n")
    for header, rows in (story.side_by_side(comparison.rows), radio.side_by_side(comparison.rows)):
        if rows:
            print_table(rows, header=header)
            say()
    if policies.of(comparison):
        table = policies.table(comparison)
        say(f"{comparison.problem}, seed {comparison.seed}\n")
        print_table(table.rows, header=table.header)
        return
    bound = "" if comparison.lower_bound is None else f"; lower bound: {number(comparison.lower_bound)}"
    uncached = number(comparison.uncached)
    say(f"{comparison.problem}, seed {comparison.seed}. Cost without caching: {uncached}{bound}\n")
    print_table(
        [
            [
                row.method,
                _total(row.result),
                _ratio(row.ratio),
                percent(row.gap),
                f"{row.result.copy_count:,}",
                story.budget_used(row.result),
                f"{row.result.seconds:.1f}",
                "VIOLATED" if row.result.violations else "passed",
            ]
            for row in comparison.rows
        ],
        header=[
            "Method",
            "Cost",
            "/ reference",
            "Gap to bound",
            "Copies",
            "Budget used",
            "Seconds",
            "Checks",
        ],
    )
    if remark := story.unlike_costs(comparison.rows):
        say(f"\n{textwrap.fill(remark, 100)}")
    fleets = {row.method: row.result.fleet for row in comparison.rows if row.result.fleet is not None}
    if fleets:
        say()
        _show_spending(fleets)


def _show_spending(fleets: dict[str, "FleetFigures"]) -> None:
    def volume(count: int, size: int) -> str:
        return f"{count:,} ({size:,})"

    rows = [
        ["Rounds", *(f"{fleet.rounds:,}" if fleet.rounds else NONE for fleet in fleets.values())],
        ["Busiest node's share", *(percent(fleet.busiest_share) for fleet in fleets.values())],
        ["Periods to pay for placing", *(_periods(fleet.payback_periods) for fleet in fleets.values())],
        ["Transmissions (bytes)", *(volume(fleet.transmissions, fleet.bytes) for fleet in fleets.values())],
    ]
    if any(fleet.stream_access is not None for fleet in fleets.values()):
        rows.insert(
            0, ["Cost of the request stream", *(number(each.stream_access) for each in fleets.values())]
        )
    busiest = {
        kind
        for fleet in fleets.values()
        for kind in sorted(fleet.messages, key=lambda kind: -fleet.messages[kind].transmissions)[:_MOST_KINDS]
    }
    for kind in sorted(busiest):
        sent = [fleet.messages.get(kind) for fleet in fleets.values()]
        rows.append(
            [f"  {kind}", *(volume(each.transmissions, each.bytes) if each else NONE for each in sent)]
        )
    others = [
        [each for kind, each in fleet.messages.items() if kind not in busiest] for fleet in fleets.values()
    ]
    if any(others):
        totals = ((sum(x.transmissions for x in rest), sum(x.bytes for x in rest)) for rest in others)
        rows.append(["  other kinds (see --json)", *(volume(*total) for total in totals)])
    print_table(rows, header=["", *fleets])


def show_remarks(result: "Result", *, about: str = "", said: Sequence[str] = ()) -> None:
    """Print a result's notes, but those `said` already, and its violations."""
    for note in result.notes:
        if note not in said:
            warn(about + note)
    for violation in result.violations:
        warn(about + violation, label="violation")
