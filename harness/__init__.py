"""The harness and the auditor that suit a problem."""

from collections.abc import Iterable, Mapping

from ..problems import Freshness, Problem
from ..scenario.faults import Faults
from ..topologies.errors import InputError
from .base import Auditor, BaseHarness
from .freshness.auditor import FreshnessAuditor
from .freshness.harness import FreshnessHarness
from .outcome import Findings
from .placement.auditor import PlacementAuditor
from .placement.harness import PlacementHarness
from .trace import Header, Observer, Record


def harness_of(
    problem: Problem,
    protocol: str | None = None,
    *,
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    faults: Faults | None = None,
    clock: str = "lockstep",
    observer: Observer | None = None,
) -> BaseHarness:
    """The harness of one run."""
    given = seed, settings or {}, faults or Faults(), clock, observer
    if isinstance(problem, Freshness):
        return FreshnessHarness(problem, protocol, *given)
    return PlacementHarness(problem, protocol, *given)


def audit(problem: Problem, records: Iterable[Record]) -> Findings:
    """Check a saved trace again, against the problem as it was at the start."""
    records = iter(records)
    header = next(records, None)
    if not isinstance(header, Header):
        raise InputError("the trace is empty, or does not begin with its header")
    try:
        auditor: Auditor = (
            FreshnessAuditor(problem, header)
            if isinstance(problem, Freshness)
            else PlacementAuditor(problem, header)
        )
        for record in records:
            auditor(record)
        return auditor.findings()
    except (LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("the trace names a node, item or setting that this run does not have") from error
