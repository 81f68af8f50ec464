"""What happened in a run, and what its readers noticed, in words that the terminal and the page share."""

from collections.abc import Sequence

import numpy as np

from ..fleet.comparison import Row
from ..fleet.result import Result
from ..harness.incidents import Incident
from ..harness.traffic.history import Reads
from ..harness.traffic.service import Service
from ..topologies.errors import counted
from .wording import NONE, number, share

_MOST_FAULTS = 8
_FEWEST_READS = 10
UNMEASURED = "not measured"


def faults(incidents: Sequence[Incident] | None, most: int = _MOST_FAULTS) -> list[str]:
    """A line for each fault, and one for all those past the first few."""
    every = list(incidents or ())
    if len(every) <= most + 1:
        return list(map(str, every))
    rest = every[most:]
    down = len({node for each in rest for node in each.down})
    lines = [*map(str, every[:most]), f"{len(rest):,} more faults followed, until tick {rest[-1].tick:,}"]
    lines[-1] += f"; they switched off {counted(down, 'node')}." if down else "."
    return lines


def happened(result: Result) -> list[str]:
    """A run's faults, and the worst that its readers then met."""
    findings = result.source.findings if result.faults and result.service else None
    worst = findings and findings.reads and worst_stretch(findings.reads)
    return faults(result.faults) + ([worst] if worst else [])


def worst_stretch(reads: Reads) -> str | None:
    """A short spell of trouble hardly moves the figures of a long run, so it is told by itself.

    It is the series of reads whose failed and stale ones most exceed twice the run's share of those.
    """
    tick, failed = reads.tick[reads.measured], ~reads.answered[reads.measured]
    old = ~failed & (reads.staleness[reads.measured] > 0)
    if not (bad := failed | old).any():
        return None
    usual = bad.mean()
    excess = np.append(0, np.cumsum(bad - min(2 * usual, (1 + usual) / 2)))
    end = int((excess - np.minimum.accumulate(excess)).argmax())
    start = int(excess[: end + 1].argmin())
    if end - start < _FEWEST_READS:
        return None
    counts = ((int(failed[start:end].sum()), "failed"), (int(old[start:end].sum()), "got a stale answer"))
    told = " and ".join(f"{count:,} {how}" for count, how in counts if count)
    when = f"from tick {tick[start]:,} to {tick[end - 1]:,}"
    return f"The worst stretch was {when}: of {end - start:,} reads, {told}."


def faults_in_brief(incidents: Sequence[Incident]) -> str:
    """One sentence."""
    first, last = incidents[0], incidents[-1]
    if len(incidents) <= 2:
        told = ", and ".join(f"{each.effect(named=False)} at tick {each.tick:,}" for each in incidents)
        return f"{told[0].upper()}{told[1:]}."
    down = len({node for each in incidents for node in each.down})
    when = (
        f"at tick {first.tick:,}" if first.tick == last.tick else f"from tick {first.tick:,} to {last.tick:,}"
    )
    return (
        f"{len(incidents):,} fault events came {when}"
        + f", and switched off {counted(down, 'node')}" * (down > 0)
        + "."
    )


def stale(service: Service) -> int:
    """How many answers were stale."""
    return 0 if service.fresh is None else round((1 - service.fresh) * service.answered)


def suffering(service: Service) -> str:
    """One sentence on failed and stale reads."""
    failed, old = service.reads - service.answered, stale(service)
    if not service.reads:
        return "No read was issued after the warm-up."
    if not service.answered:
        return f"Of {counted(service.reads, 'read')}, none was answered."
    if not failed and not old:
        return f"Of {counted(service.reads, 'read')}, all got a fresh answer."
    lost = f"{failed:,} ({share(failed / service.reads)})" if failed else "none"
    late = f"{old:,} ({share(old / service.reads)})" if old else "none"
    return f"Of {counted(service.reads, 'read')}, {lost} failed and {late} got a stale answer."


def budget_used(result: Result) -> str:
    return NONE if result.budget is None else f"{number(result.budget.used)} of {number(result.budget.limit)}"


def over_budget(ticks: int) -> str:
    return f"up to {counted(ticks, 'tick')}"


def has_rounds(result: Result) -> bool:
    """Whether a fleet placed in rounds and read at the close. Peers do neither."""
    fleet = result.fleet
    return fleet is not None and (result.service is None or fleet.rounds + fleet.readers + fleet.cut_off > 0)


def harmed(result: Result) -> bool:
    """Whether readers or the budget suffered, or may have, in a way that the checks allow."""
    if result.fleet and (result.fleet.over_budget_ticks or result.fleet.cut_off):
        return True
    if (service := result.service) is None:
        return bool(result.faults)
    return service.answered < service.reads or stale(service) > 0


def _ticks(value: int | None) -> str:
    return NONE if value is None else counted(value, "tick")


def distance(service: Service) -> str:
    return number(service.mean_distance and float(f"{service.mean_distance:.3g}"))


def latency(service: Service) -> str:
    each = service.latency
    return " / ".join(number(value) for value in (each.median, each.p99, each.max))


def service_rows(result: Result) -> list[tuple[str, str]]:
    """What the readers noticed, and any time over budget."""
    rows: list[tuple[str, str]] = []
    if (service := result.service) is not None:
        rows.append(("Reads answered", f"{service.answered:,} of {service.reads:,}"))
        rows.append(("Availability", share(service.availability)))
        if service.cut_off:
            rows.append(("Failed while cut off", f"{service.cut_off:,}"))
        rows.append(("Longest outage", _ticks(service.longest_outage)))
        rows.append(("Fresh answers", share(service.fresh)))
        if service.max_staleness:
            rows.append(("Worst staleness", _ticks(service.max_staleness)))
        rows.append(("Latency: median / p99 / max", latency(service)))
        rows += [("Hit ratio", share(service.hit_ratio)), ("Mean distance", distance(service))]
    elif result.faults and result.freshness is None:
        rows.append(("Reads during the faults", UNMEASURED))
    if result.fleet and result.fleet.over_budget_ticks:
        rows.append(("Over budget", over_budget(result.fleet.over_budget_ticks)))
    return rows


def side_by_side(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of each protocol's service. Without news it has no rows."""
    results = {row.method: row.result for row in rows if row.result.fleet or row.result.service}
    header = ["Method"]
    cells = {method: [method] for method in results}
    if all(result.service for result in results.values()):
        header += ["Availability", "Longest outage", "Fresh", "Worst staleness", "Latency 50% / 99% / max"]
        header += ["Hit ratio", "Mean distance"]
        for method, each in (
            (method, result.service) for method, result in results.items() if result.service
        ):
            cells[method] += [share(each.availability), f"{each.longest_outage:,}", share(each.fresh)]
            cells[method] += [f"{each.max_staleness:,}", latency(each), share(each.hit_ratio)]
            cells[method].append(distance(each))
    overruns = {method: result.fleet.over_budget_ticks for method, result in results.items() if result.fleet}
    if any(overruns.values()):
        header.append("Ticks over budget")
        for method, ticks in overruns.items():
            cells[method].append(f"up to {ticks:,}" if ticks else "0")
    if any(result.same_readers for result in results.values()):
        header.append("Cost for the same readers")
        for method, same in ((method, result.same_readers) for method, result in results.items()):
            cells[method].append(f"{number(same.before)} -> {number(same.after)}" if same else NONE)
    return header, list(cells.values()) if len(header) > 1 else []


def unlike_costs(rows: Sequence[Row]) -> str:
    """What to say of a comparison's costs, since faults leave protocols and solvers different networks."""
    if not any(row.result.faults and row.result.cost for row in rows):
        return ""
    return (
        "Protocols are priced on the network at the end, without the readers that are down or cut off. "
        "Solvers, the bound and the cost without caching are for the network before the faults. "
        "Each protocol's ratio is to a reference on its own last network."
    )


def faults_of_each(rows: Sequence[Row]) -> list[str]:
    """The faults of a comparison. One that waits for a round, or picks caches, differs between protocols."""
    met = {row.method: row.result.faults for row in rows if row.result.faults is not None}
    first = next(iter(met.values()), [])
    if all(each == first for each in met.values()):
        return faults(first)
    return [f"{method}: {' '.join(faults(each, 2)) or 'No fault happened.'}" for method, each in met.items()]
