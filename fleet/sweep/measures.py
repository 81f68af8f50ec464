"""The figures that a sweep keeps of each run. Their names are the columns of its tables."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..result import Result

RATIO = "ratio"
"""A run's total over the reference method's on the same instance. It exists only in the summary."""
GAP = "gap"
"""By what fraction a run's total exceeds the best bound on the same instance. Also only in the summary."""

_FLEET = (
    "rounds",
    "ticks",
    "transmissions",
    "bytes",
    "deliveries",
    "busiest_share",
    "payback_periods",
    "measured_access",
    "stream_access",
    "cut_off",
    "repair_ticks",
    "over_budget_ticks",
)
_SERVICE = ("reads", "availability", "fresh", "hit_ratio", "mean_distance", "longest_outage", "max_staleness")
_FRESHNESS = (
    "queries",
    "refreshes",
    "mse",
    "max_error",
    "timeliness",
    "mean_age",
    "response_ticks",
    "energy",
    "lifetime",
    "estimate_mse",
)
_RADIO = (
    "frames",
    "largest_packet",
    "collisions",
    "dropped",
    "joules",
    "lifetime_days",
    "uncached_lifetime_days",
    "payback_seconds",
)
# Each measure's place in a result's document.
_PLACES = {
    **{name: ("cost", name) for name in ("total", "access", "update", "storage")},
    **{name: (name,) for name in ("uncached", "lower_bound")},
    "reference_total": ("reference", "total"),
    "budget_limit": ("budget", "limit"),
    "budget_used": ("budget", "used"),
    "copies": ("copies",),
    **{name: ("fleet", name) for name in _FLEET},
    **{name: ("freshness", name) for name in _FRESHNESS},
    "internal_refreshes": ("freshness", "tiers", "internal", "refreshes"),
    "internal_estimate_mse": ("freshness", "tiers", "internal", "estimate_mse"),
    "seconds": ("seconds",),
    **{name: ("service", name) for name in _SERVICE},
    **{f"latency_{name}": ("service", "latency", name) for name in ("median", "p99", "max")},
    **{name: ("radio", name) for name in _RADIO},
    "radio_seconds": ("radio", "seconds"),
}

MEASURES = tuple(_PLACES)
OF_SERVICE = frozenset(name for name, place in _PLACES.items() if place[0] == "service")
PLOTTABLE = (MEASURES[0], RATIO, *MEASURES[1:], GAP)


def measure(result: "Result") -> dict[str, float]:
    """The measures that this result has."""
    document = result.model_dump(exclude={"caches", "update_links", "faults"})
    document["copies"] = result.copy_count if result.cost else None
    figures: dict[str, float] = {}
    for name, place in _PLACES.items():
        found: Any = document
        for part in place:
            found = None if found is None else found.get(part)
        if found is not None and math.isfinite(found):
            figures[name] = found
    return figures
