"""Charts of what readers noticed, over the ticks of a run."""

from collections.abc import Callable, Sequence

import numpy as np

from ..harness.incidents import MOBILITY, Incident
from ..harness.traffic.history import Reads
from ..topologies.errors import counted
from ..topologies.topology import Floats, Ints
from . import palette
from .charts import Chart, Mark, Plot, Series

_MOST_BINS = 120
_READS_A_BIN = 10
_MOST_MARKS = 100


def marks(incidents: Sequence[Incident]) -> list[Mark]:
    """The faults, on an axis of ticks."""
    every = [Mark("moving" if each.kind == MOBILITY else each.kind, each.tick) for each in incidents]
    return every[:: len(every) // _MOST_MARKS + 1]


class _Bins:
    """Equal stretches of ticks, each a round number long."""

    def __init__(self, ticks: Ints) -> None:
        first, span = int(ticks[0]), int(ticks[-1] - ticks[0]) + 1
        rough = span / min(max(len(ticks) // _READS_A_BIN, 10), _MOST_BINS)
        widths = (factor * 10**power for power in range(19) for factor in (1, 2, 5))
        self.width = next(width for width in widths if width >= rough)
        self._of = (ticks - first) // self.width
        self._count = int(self._of[-1]) + 1
        self.starts = [first + at * self.width for at in range(self._count)]
        self.middles = [start + self.width / 2 for start in self.starts]

    def counts(self, chosen: np.ndarray) -> list[float | None]:
        return np.bincount(self._of[chosen], minlength=self._count).tolist()

    def each(
        self, figure: Callable[[Floats], float], values: np.ndarray, chosen: np.ndarray
    ) -> list[float | None]:
        """A figure of the chosen values in each stretch; None where there are none."""
        parts = np.split(values[chosen], np.searchsorted(self._of[chosen], np.arange(1, self._count)))
        return [round(float(figure(part)), 2) if len(part) else None for part in parts]


def charts(reads: Reads, incidents: Sequence[Incident]) -> list[Chart]:
    """Of the reads after the warm-up, each at the tick in which it was issued."""
    kept = reads.measured
    if not kept.any():
        return []
    bins, answered, faults = _Bins(reads.tick[kept]), reads.answered[kept], marks(incidents)
    staleness, latency = reads.staleness[kept], reads.latency[kept]

    def plot(name: str, title: str, y_label: str, *series: Series) -> Plot:
        return Plot(
            name=name,
            title=title,
            x_label="Tick",
            y_label=y_label,
            series=series,
            marks=faults,
            slider="tick",
        )

    def line(label: str, colour: str, figure: Callable[[Floats], float], values: np.ndarray) -> Series:
        return Series(label, bins.middles, bins.each(figure, values, answered & np.isfinite(values)), colour)

    # The failures stand on the axis, where a few of them can still be seen.
    outcomes = [
        ("Failed", ~answered, palette.FAILED),
        ("Stale", answered & (staleness > 0), palette.STALE),
        ("Fresh", answered & (staleness == 0), palette.FRESH),
    ]
    stacks = [
        Series(name, bins.starts, bins.counts(chosen), colour, "stack", width=bins.width)
        for name, chosen, colour in outcomes
    ]
    served = plot("reads", "Reads over time", f"Reads in {counted(bins.width, 'tick')}", *stacks)
    served.wide = True
    if not answered.any():
        return [served]
    slowest = line("Longest", palette.REFERENCE, np.max, latency)
    median = line("Median", palette.FLEET, np.median, latency)
    found: list[Chart] = [
        served,
        plot("latency", "Latency over time", "Ticks to the answer", slowest, median),
    ]
    if staleness[answered].any():
        worst = line("Worst", palette.STALE, np.max, staleness)
        found.append(plot("staleness", "Staleness over time", "Ticks since the answer was replaced", worst))
    hits = line("From a copy", palette.FLEET, np.mean, 100.0 * reads.hit[kept])
    found.append(plot("hits", "Hit ratio over time", "Percent of answers", hits))
    travelled = line("Mean", palette.FLEET, np.mean, reads.distance[kept])
    return [*found, plot("distance", "Distance over time", "From the reader to the copy", travelled)]
