"""What a run came to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b

from ..problems import Placement, Problem
from ..runtime.control import Summary
from ..runtime.medium import DIGEST_MODULUS
from .faults.network import Network
from .freshness.figures import FreshnessFigures
from .incidents import Incident
from .placement.same_readers import SameReaders
from .radio.figures import RadioFigures
from .traffic.history import Reads


@dataclass(frozen=True, kw_only=True)
class Findings:
    """All that follows from the problem and the trace."""

    problem: Problem | None = None
    """As it stands at the end, without what is cut off, and renumbered. None if a server is off."""
    placement: Placement | None = None
    network: Network
    """As it stands at the end, with every node at its first address."""
    faults: list[Incident]
    same_readers: SameReaders | None = None
    violations: list[str]
    notes: list[str]
    rounds: int
    ticks: int
    measured_access: float | None = None
    """What the closing reads travelled, priced as the problem prices access."""
    stream_access: float | None = None
    """For a dynamic protocol, the mean cost of its request stream after warm-up."""
    readers: int
    """Those that can reach their server, counted once for each item."""
    fresh_reads: int
    """The closing reads that returned the newest value."""
    cut_off: int
    """Live readers that cannot reach their server."""
    repair_ticks: int | None
    """From the last fault until the fleet last settled."""
    over_budget_ticks: int = 0
    staleness_bound: int
    """In ticks; 0 where grants are for good and the value changes only in the closing phase."""
    digest: str | None
    """None if the run was cut short."""
    freshness: FreshnessFigures | None = None
    reads: Reads | None = None
    """The history of `[traffic]`."""
    radio: RadioFigures | None = None


@dataclass(frozen=True)
class Totals:
    """What the radios did, over all regions."""

    digest: str
    deliveries: int
    kinds: dict[str, tuple[int, int]]
    """Transmissions and bytes, by kind of message."""
    placing: tuple[int, int]
    """Those of them that were not the item's own traffic."""
    load: list[int] = field(repr=False)
    """Transmissions, by node."""

    @classmethod
    def of(cls, summaries: Sequence[Summary]) -> "Totals":
        """The sum of the regions' totals."""
        total = sum(int(summary.digest, 16) for summary in summaries) % DIGEST_MODULUS
        kinds = sorted({kind for summary in summaries for kind in summary.kinds})
        load = {node: count for summary in summaries for node, count in summary.load.items()}
        return cls(
            digest=blake2b(total.to_bytes(16), digest_size=16).hexdigest(),
            deliveries=sum(summary.deliveries for summary in summaries),
            kinds={kind: _add(summary.kinds.get(kind, (0, 0)) for summary in summaries) for kind in kinds},
            placing=_add(summary.placing for summary in summaries),
            load=[load[node] for node in sorted(load)],
        )

    @property
    def transmissions(self) -> int:
        """Of all kinds."""
        return sum(self.load)


def _add(pairs: Iterable[tuple[int, int]]) -> tuple[int, int]:
    counts, sizes = zip(*pairs, strict=True)
    return sum(counts), sum(sizes)


@dataclass(frozen=True)
class Outcome:
    """A finished run."""

    protocol: str
    findings: Findings
    totals: Totals
    seconds: float
    """From the first tick to the last."""
