"""Means over seeds, with Student-t intervals."""

import math
import statistics
from collections.abc import Mapping, Sequence

from scipy.special import stdtrit

from .measures import GAP, PLOTTABLE, RATIO
from .records import Ending, Estimate, Group, Layout, Run, Sweep

CONFIDENCE = 0.95
_OF_READERS = ("availability", "fresh", "hit_ratio", "mean_distance", "latency_p99", "longest_outage")
_SHOWN = ("total", RATIO, GAP, "mse", "energy", *_OF_READERS, "joules", "lifetime_days")


def estimate(values: Sequence[float]) -> Estimate:
    mean, count = statistics.fmean(values), len(values)
    if count < 2:
        return Estimate(mean=mean, low=None, high=None, n=count)
    quantile = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
    half = quantile * statistics.stdev(values) / math.sqrt(count)
    return Estimate(mean=mean, low=mean - half, high=mean + half, n=count)


def summarize(layout: Layout, endings: Mapping[str, Ending]) -> Sweep:
    """The runs that have ended, in the order of the plan, and a group for each case and method."""
    slots = list(layout.slots())
    runs = {
        (slot.case.fingerprint, slot.method, slot.seed): Run.of(slot, endings[slot.id])
        for slot in slots
        if slot.id in endings
    }
    groups: list[Group] = []
    for case in layout.cases:
        for method in layout.methods:
            ended = [run for seed in layout.seeds if (run := runs.get((case.fingerprint, method, seed)))]
            samples = [
                run.figures
                | _ratio(layout, run, runs.get((case.fingerprint, layout.reference, run.seed)))
                | _gap(run, [runs.get((case.fingerprint, other, run.seed)) for other in layout.methods])
                for run in ended
                if run.status == "ok"
            ]
            columns = {name: [each[name] for each in samples if name in each] for name in PLOTTABLE}
            groups.append(
                Group(
                    case=case.values,
                    method=method,
                    runs=len(samples),
                    left_out=len(ended) - len(samples),
                    measures={name: estimate(values) for name, values in columns.items() if values},
                )
            )
    # A lone method's ratio to itself says nothing.
    useful = [name for name in _SHOWN if name != RATIO or len(layout.methods) > 1]
    shown = useful if layout.plot is None else layout.plot
    return Sweep(
        title=layout.title,
        axes=layout.axes,
        reference=layout.reference,
        plot=[name for name in shown if any(name in group.measures for group in groups)],
        planned=len(slots),
        runs=list(runs.values()),
        summary=groups,
    )


def _gap(run: Run, others: Sequence[Run | None]) -> dict[str, float]:
    """A run with a reference of its own may have ended on another network, and shares no bound."""
    alike = [each.figures for each in others if each and "reference_total" not in each.figures]
    sources = [run.figures] if "reference_total" in run.figures else alike
    bound = max((figures["lower_bound"] for figures in sources if "lower_bound" in figures), default=None)
    total = run.figures.get("total")
    if total is None or bound is None or (total and not bound):
        return {}
    return {GAP: total / bound - 1 if bound else 0.0}


def _ratio(layout: Layout, run: Run, partner: Run | None) -> dict[str, float]:
    """Paired by seed, so that the interval is free of the spread between instances."""
    total, against = run.figures.get("total"), None
    if layout.own_reference and "reference_total" in run.figures:
        against = run.figures["reference_total"]
    elif partner is not None and partner.status == "ok":
        against = partner.figures.get("total")
    if total is None or against is None or (total and not against):
        return {}
    return {RATIO: total / against if against else 1.0}
