"""From the records of a run that places caches to its findings."""

from math import fsum

from ...problems import Allocation, Problem, Replicas
from ...protocol.events import Round, Settled, Streamed
from ..outcome import Findings
from ..trace import Calm, Changed, End, Happened, Header, Record, Stuck
from .checker import Checker


class PlacementAuditor:
    """Follows a run's records, through the checker, to its findings."""

    def __init__(self, problem: Problem, header: Header) -> None:
        self.checker = Checker(problem, header)
        self.round = 0
        self.settled_at = 0
        self.changed_at: int | None = 0 if header.unusable else None
        self._streamed: float | None = None
        self._ticks = 0
        self._digest: str | None = None

    def __call__(self, record: Record) -> None:
        self.checker(record)
        match record:
            case Happened():
                for _, _, event in record.events:
                    if type(event) is Round:
                        self.round = max(self.round, event.number)
                    elif type(event) is Settled:
                        self.settled_at = record.tick
                    elif type(event) is Streamed:
                        self._streamed = event.access
            case Changed():
                self.changed_at = record.tick
            case Calm() | Stuck():
                self._ticks = record.tick
            case End():
                self._digest = record.digest
            case _:
                pass

    def findings(self) -> Findings:
        """The findings so far."""
        checker, network = self.checker, self.checker.network
        problem, now = network.problem, checker.current_state()
        travelled: list[float] = []
        readers = fresh = cut_off = 0
        for item, state in enumerate(checker.items):
            near, far = checker.readers(item)
            readers, cut_off = readers + len(near), cut_off + len(far)
            for node in near:
                if (got := state.reads.get(node)) and got.ticket == state.settled:
                    travelled.append(_price(problem, item) * network.reads[item, node] * got.distance)
                    fresh += state.is_fresh(got)
        notes = [
            f"the server {problem.topology.nodes[home]!r} is down: its caches served until their leases ended"
            for home in sorted({state.home for state in checker.items} & network.down)
        ]
        if cut_off:
            notes.append(
                f"{cut_off} of {readers + cut_off} readers are cut off, and are left out of the cost"
            )
        if checker.over_budget_ticks:
            notes.append(
                f"faults put the true update cost over budget for up to {checker.over_budget_ticks} ticks"
            )
        repaired = self.changed_at is not None and now is not None and checker.settled
        return Findings(
            problem=now and now.problem,
            placement=now and now.placement,
            violations=list(checker.violations),
            notes=notes,
            rounds=self.round,
            ticks=self._ticks,
            measured_access=now and fsum(travelled),
            stream_access=self._streamed,
            readers=readers,
            fresh_reads=fresh,
            cut_off=cut_off,
            repair_ticks=max(self.settled_at - (self.changed_at or 0), 0) if repaired else None,
            over_budget_ticks=checker.over_budget_ticks,
            staleness_bound=checker.lease,
            digest=self._digest,
        )


def _price(problem: Problem, item: int) -> float:
    """What one read costs for each unit of distance."""
    if isinstance(problem, Replicas):
        return problem.unit_cost * float(problem.demand.size[item])
    return problem.beta if isinstance(problem, Allocation) else 1.0
