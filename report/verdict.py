"""What a report opens with: what happened, and the few figures that judge a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..fleet.result import Result
from ..harness.traffic.service import Service
from ..topologies.errors import counted
from . import radio, story
from .wording import NONE, brief, duration, joules, number, percent, share, times

_SAME = 1e-9


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str
    tone: Literal["plain", "good", "warning", "bad"] = "plain"
    filled: float | None = None
    """For a meter: the fraction of a limit that is used."""


@dataclass(frozen=True)
class Verdict:
    headline: str
    tiles: Sequence[Tile]
    violations: Sequence[str] = ()
    notes: Sequence[str] = ()
    aside: str = ""
    """What would be the headline, had nothing happened."""
    happened: Sequence[str] = ()
    """The faults."""
    noticed: Sequence[Tile] = ()
    """What they did, and how readers were served. These come before `tiles`."""


def checks(violations: Sequence[str], detail: str, *, harmed: bool = False) -> Tile:
    """A pass is green only where nobody was `harmed`, since the checks allow for what faults do."""
    if violations:
        return Tile("Checks", f"{len(violations):,} violated", "listed below", "bad")
    return Tile("Checks", "Passed", detail, "plain" if harmed else "good")


def unfinished(method: str, violations: Sequence[str]) -> Verdict:
    tiles = [Tile("Result", "None", "the run was stopped, or is still going", "bad")]
    tiles.append(checks(violations, "as far as the trace goes", harmed=True))
    return Verdict(f"The run of {method} did not finish.", tiles, violations)


def of_placement(result: Result) -> Verdict:
    tiles = [_cost(result)]
    if same := result.same_readers:
        costs = f"{number(same.before)} → {number(same.after)}"
        tiles.append(
            Tile(
                "The same reader" if same.readers == 1 else f"The same {same.readers:,} readers",
                costs,
                "the cost before the faults, and at the end",
            )
        )
    if result.fleet is not None:
        tiles.append(_reference(result))
    tiles += [_bound(result), _budget(result)]
    detail = "the placement is feasible"
    if (fleet := result.fleet) and story.has_rounds(result):
        detail = (
            f"at the end, {fleet.fresh_reads:,} of {counted(fleet.readers, 'reader')} got the newest value"
        )
        detail = detail if fleet.readers else "at the end, no reader could reach a server"
    elif fleet:
        detail = "every answer was a written value, and every copy within the limits"
    tiles.append(checks(result.violations, detail, harmed=story.harmed(result)))
    news = _news(result)
    return Verdict(
        "Checks were violated. " * bool(result.violations) + (news or _headline(result)),
        tiles,
        result.violations,
        result.notes,
        aside=_headline(result) if news else "",
        happened=story.happened(result),
        noticed=_noticed(result),
    )


def _news(result: Result) -> str:
    """What happened, and what it did to the readers and the budget."""
    parts = [story.faults_in_brief(result.faults)] if result.faults else []
    if result.service is not None:
        parts.append(story.suffering(result.service))
    elif result.faults:
        parts.append("What readers noticed meanwhile was not measured.")
    if result.fleet and (ticks := result.fleet.over_budget_ticks):
        parts.append(f"Updates were over budget for {story.over_budget(ticks)}.")
    return " ".join(parts)


def _noticed(result: Result) -> list[Tile]:
    tiles = [] if result.service is None else _service(result.service)
    if result.service is None and result.faults:
        tiles.append(
            Tile(
                "Reads during the faults", "Not measured", "add a [traffic] table to the scenario", "warning"
            )
        )
    if fleet := result.fleet:
        if fleet.cut_off:
            tiles.append(
                Tile(
                    "Cut off at the end", counted(fleet.cut_off, "reader"), "left out of the cost", "warning"
                )
            )
        if ticks := fleet.over_budget_ticks:
            tiles.append(
                Tile("Over budget", counted(ticks, "tick"), "at most, while faults were repaired", "warning")
            )
        if fleet.repair_ticks is not None and result.faults:
            tiles.append(
                Tile("Repair", counted(fleet.repair_ticks, "tick"), "from the last fault until settled")
            )
    return tiles


def _service(service: Service) -> list[Tile]:
    failed, stale, latency = service.reads - service.answered, story.stale(service), service.latency
    lost = (
        f"{failed:,} of {counted(service.reads, 'read')} failed"
        + f", {service.cut_off:,} while cut off" * (service.cut_off > 0)
    )
    old = f"{stale:,} stale" + f", by up to {counted(service.max_staleness, 'tick')}" * (stale > 0)
    outage = "of one reader, from its first failed read to its last" if failed else "no read failed"
    tiles = [
        Tile("Availability", share(service.availability), lost, "warning" if failed else "plain"),
        Tile(
            "Longest outage",
            counted(service.longest_outage, "tick"),
            outage,
            "warning" if service.longest_outage else "plain",
        ),
    ]
    if latency.p99 is None:
        return tiles
    spread = f"median {number(latency.median)}, longest {number(latency.max)}"
    return [
        *tiles,
        Tile("Fresh answers", share(service.fresh), old, "warning" if stale else "plain"),
        Tile("Latency, 99 in 100", counted(latency.p99, "tick"), spread),
        Tile("Hit ratio", share(service.hit_ratio), f"mean distance {story.distance(service)}"),
    ]


def of_radio(result: Result | None) -> list[Tile]:
    """What the run took on its radio, and what that buys."""
    if result is None or (figures := result.radio) is None:
        return []
    lost = f"queues dropped {counted(figures.dropped, 'packet')}"
    tiles = [
        Tile(
            "Frames",
            f"{figures.frames:,}",
            f"the largest packet has {counted(figures.largest_packet, 'byte')}",
        ),
        Tile("Radio energy", joules(figures.joules), f"in {duration(figures.seconds)}"),
    ]
    if figures.collisions or figures.dropped:
        tiles.append(
            Tile("Collisions", f"{figures.collisions:,}", lost, "warning" if figures.dropped else "plain")
        )
    if figures.dies_first is not None:
        uncached = figures.uncached_lifetime_days
        detail = f"node {brief(figures.dies_first)} {'died' if figures.emptied else 'dies'} first"
        detail += "" if uncached is None else f"; {radio.lifetime(uncached)} without caching"
        tone = "warning" if figures.emptied or (figures.lifetime_days or 0) < (uncached or 0) else "plain"
        tiles.append(Tile("Lifetime", radio.lifetime(figures.lifetime_days), detail, tone))
    if result.freshness is None:
        tiles.append(Tile("Payback", radio.payback(figures), "until the caches have saved what placing cost"))
    return tiles


def against(ratio: float, other: str) -> str:
    """Such as "4.2% more than the reference"."""
    if abs(ratio - 1) < _SAME:
        return f"the same as {other}"
    amount = "under 0.1%" if abs(ratio - 1) < 0.0005 else percent(abs(ratio - 1))
    return f"{amount} {'more' if ratio > 1 else 'less'} than {other}"


def _headline(result: Result) -> str:
    whose = "The fleet's placement" if result.fleet else f"The placement by {result.method}"
    whose += " at the end" * bool(result.faults or result.service)
    if result.cost is None:
        return f"{whose} has no cost: a server was down, or an item had no copy."
    if result.reference and (ratio := result.relative_to(result.reference.total)) is not None:
        return f"{whose} costs {against(ratio, 'the centralized answer')}{_at_most(result)}."
    if (ratio := result.relative_to(result.lower_bound)) is not None:
        if ratio - 1 < _SAME:
            return f"{whose} is optimal."
        return f"{whose} costs at most {percent(max(ratio - 1, 0.001))} more than the optimum."
    if (ratio := result.relative_to(result.uncached)) is not None:
        return f"{whose} costs {against(ratio, 'no caching')}."
    return f"{whose} costs {number(result.cost.total)}."


def _at_most(result: Result) -> str:
    if (ratio := result.relative_to(result.lower_bound)) is None or ratio < 1 - _SAME:
        return ""
    if ratio - 1 < _SAME:
        return ", and is optimal"
    return f", and at most {percent(max(ratio - 1, 0.001))} more than the optimum"


def _cost(result: Result) -> Tile:
    return Tile(
        "Cost", number(result.cost and result.cost.total), f"{number(result.uncached)} without caching"
    )


def _reference(result: Result) -> Tile:
    if (reference := result.reference) is None:
        return Tile("Against the reference", NONE, "none was computed")
    detail = f"centralized {reference.method}: {number(reference.total)}"
    return Tile("Against the reference", times(result.relative_to(reference.total)), detail)


def _bound(result: Result) -> Tile:
    if result.lower_bound is None:
        return Tile("Against the bound", NONE, "none was proved; “cachefleet compare” finds one")
    detail = f"no placement costs under {number(result.lower_bound)}"
    return Tile("Against the bound", times(result.relative_to(result.lower_bound)), detail)


def _budget(result: Result) -> Tile:
    copies = result.copy_count
    if (budget := result.budget) is None:
        originals = "" if result.problem == "replicas" else ", originals included"
        return Tile("Copies", f"{copies:,}", f"of {counted(len(result.caches), 'item')}{originals}")
    detail = (
        "caches" if result.problem == "read-write" else f"on {copies:,} {'copy' if copies == 1 else 'copies'}"
    )
    filled = min(budget.used / budget.limit, 1.0) if budget.limit else 0.0
    return Tile("Budget used", story.budget_used(result), detail, filled=filled)
