"""The harness and the checker that suit a problem."""

from collections.abc import Iterable
from typing import Any

from ..problems import Freshness, Problem
from ..scenario import protocols
from ..topologies.errors import InputError
from .base import BaseHarness, Conditions
from .freshness.checker import FreshnessChecker
from .freshness.harness import FreshnessHarness
from .limits import require_room
from .outcome import Findings
from .placement.checker import Checker
from .placement.harness import PlacementHarness
from .placement.leaderless import LeaderlessChecker, LeaderlessHarness
from .placement.mending import MendingChecker, MendingHarness
from .trace import Header, Record


def harness_of(
    problem: Problem, protocol: str | None = None, *, again: bool = False, **conditions: Any
) -> BaseHarness:
    """The harness of one run, under these fields of `Conditions`.

    A run that is played `again` has had room once, so it is held to no limit.
    """
    chosen, given = protocols.choose(problem, protocol), Conditions(**conditions)
    if not again:
        require_room(problem, chosen, given.settings)
    if isinstance(problem, Freshness):
        return FreshnessHarness(problem, protocol, given)
    if chosen.mends:
        return MendingHarness(problem, protocol, given)
    return (LeaderlessHarness if chosen.coordinator is None else PlacementHarness)(problem, protocol, given)


def placement_checker(problem: Problem, header: Header) -> Checker:
    """The checker of a trace of a run that places caches."""
    if header.mending:
        return MendingChecker(problem, header)
    return (LeaderlessChecker if header.leaderless else Checker)(problem, header)


def audit(problem: Problem, records: Iterable[Record]) -> Findings:
    """Check a saved trace again, against the problem as it was at the start."""
    records = iter(records)
    header = next(records, None)
    if not isinstance(header, Header):
        raise InputError("the trace is empty, or does not begin with its header")
    try:
        checker = (
            FreshnessChecker(problem, header)
            if isinstance(problem, Freshness)
            else placement_checker(problem, header)
        )
        for record in records:
            checker(record)
        return checker.conclude()
    except InputError:
        raise
    except (LookupError, ValueError, ZeroDivisionError) as error:
        raise InputError("the trace names a node, item or setting that this run does not have") from error
