"""What every checker does: it reads a run's records as they come, and shares nothing with the agents."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import replace

from ..problems import Problem
from ..protocol.events import AnyEvent, Settled
from ..runtime.changes import Change
from .faults.network import Network
from .incidents import Incidents
from .outcome import Findings
from .radio.figures import radio_figures
from .trace import Calm, Changed, End, Happened, Header, Issued, Metered, Record, Stuck

# One cause tends to break a rule at every tick.
_MOST_OF_A_KIND = 3


class BaseChecker(ABC):
    """Give it each record after the header, in order."""

    def __init__(self, problem: Problem, header: Header) -> None:
        self.network = Network(problem, frozenset(header.unusable))
        if header.absent:
            self.network.apply(Change("absent", down=header.absent))
        self.violations: list[str] = []
        self.incidents = Incidents(problem.topology.nodes)
        self.tick = self.settled_at = self.ticks = 0
        self.changed_at: int | None = None
        self.digest: str | None = None
        self._metered: Metered | None = None
        self._broken: Counter[str] = Counter()

    def __call__(self, record: Record) -> None:
        if isinstance(record, Header):
            return
        self.tick = record.tick
        match record:
            case Happened():
                for node, item, event in record.events:
                    if type(event) is Settled:
                        self.settled_at = record.tick
                    self._event(node, item, event)
            case Changed():
                self.changed_at = record.tick
                self.incidents.add(record.tick, record.change)
                self.network.apply(record.change)
                self._change(record.change)
            case Issued():
                pass
            case Calm():
                self.ticks = record.tick
                self._calm()
            case Stuck():
                self.ticks = record.tick
                self._violate("unsettled", f"the fleet did not settle: {record.reason}")
            case Metered():
                self._metered = record
            case End():
                self.digest = record.digest

    def conclude(self) -> Findings:
        """The findings, with the figures of the radio if the run had one."""
        findings = self.findings()
        if self._metered is None:
            return findings
        radio, notes = radio_figures(
            self.network.problem, self._metered, findings.problem, findings.placement
        )
        return replace(findings, radio=radio, notes=[*findings.notes, *notes])

    def _violate(self, rule: str, text: str) -> None:
        self._broken[rule] += 1
        if self._broken[rule] <= _MOST_OF_A_KIND:
            self.violations.append(f"tick {self.tick}: {rule}: {text}")

    def _exhausted(self, rule: str) -> bool:
        """Whether further breaches of a rule would go unreported."""
        return self._broken[rule] >= _MOST_OF_A_KIND

    @abstractmethod
    def _event(self, node: int, item: int, event: AnyEvent) -> None: ...

    @abstractmethod
    def _change(self, change: Change) -> None: ...

    @abstractmethod
    def _calm(self) -> None: ...

    @abstractmethod
    def findings(self) -> Findings:
        """The findings so far."""
