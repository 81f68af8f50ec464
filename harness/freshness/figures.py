"""The measures of a freshness run."""

import math

import numpy as np

from ...problems import Freshness
from ...topologies.topology import Floats
from ..record import Record
from .history import TIERS, History, HistoryRecorder, Tier


class TierFigures(Record):
    """One tier of cache. Hits and misses count each sensor of a query."""

    hits: int
    """The values that the tier served from its own copy."""
    misses: int
    """The values that it had to ask for."""
    refreshes: int
    """The readings that reached it."""
    estimate_mse: float | None
    """The mean square error of the change that it expected; None if it made no estimate."""


class FreshnessFigures(Record):
    """Times are in the readings' seconds, and energies in joules. A mean over nothing is None."""

    queries: int
    """The queries that were answered."""
    refreshes: int
    """The readings that reached the external cache."""
    mse: float | None
    """The mean square error against the true values, marked answers included."""
    max_error: float | None
    """The largest error."""
    timeliness: float | None
    """The paper's measure: the mean of a served reading's time over the query's. It flatters long runs."""
    mean_age: float | None
    """The mean age of a served reading."""
    response_ticks: float | None
    """The mean wait for an answer."""
    energy: float
    """What all nodes spent."""
    lifetime: float | None
    """The time until the first battery was empty; None if none was."""
    estimate_mse: float | None
    """The mean square error of the change that the external cache expected."""
    values: int
    """The values asked for: one for an aggregate, and otherwise one for each sensor of a query."""
    stale: int
    """Those that were marked as possibly stale."""
    missing: int
    """Those among the marked for which there was no value at all."""
    unmarked_misses: int
    """Those outside the tolerance, yet not marked."""
    energy_limited: int
    """The refreshes that the energy budget put off."""
    tiers: dict[Tier, TierFigures]
    """The figures of the `external` and the `internal` caches."""
    node_energy: dict[str, float]
    """What each node spent."""
    drained: list[str]
    """The nodes whose batteries ran out, in that order."""


def _mean(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else None


def measure(problem: Freshness, recorder: HistoryRecorder, history: History) -> FreshnessFigures:
    """The figures of a run, from its records."""
    ids = problem.topology.nodes
    users, times = history.users, history.times
    errors = np.concatenate([np.abs(user.served - user.true).ravel() for user in users])
    stale = np.concatenate([user.stale.ravel() for user in users])
    taken = np.concatenate([times[user.taken[user.taken >= 0]] for user in users])
    asked = np.concatenate([times[user.instants[np.nonzero(user.taken >= 0)[0]]] for user in users])
    tiers: dict[Tier, TierFigures] = {
        tier: TierFigures(
            hits=recorder.hits[tier],
            misses=recorder.misses[tier],
            refreshes=len(history.refreshes[tier].instant),
            estimate_mse=_mean((history.refreshes[tier].expected - history.refreshes[tier].actual) ** 2),
        )
        for tier in TIERS
    }
    missing = int(np.isnan(errors).sum())
    return FreshnessFigures(
        queries=sum(len(user.instants) for user in users),
        refreshes=tiers["external"].refreshes,
        mse=_mean(errors**2),
        max_error=float(np.nanmax(errors)) if missing < len(errors) else None,
        # A query at the very start can only get a reading from the very start.
        timeliness=_mean(np.divide(taken, asked, out=np.ones(len(asked)), where=asked > 0)),
        mean_age=_mean(asked - taken),
        response_ticks=_mean(np.concatenate([user.response for user in users]).astype(np.float64)),
        energy=math.fsum(history.node_energy),
        lifetime=next((float(times[instant]) for instant in recorder.drained.values()), None),
        estimate_mse=tiers["external"].estimate_mse,
        values=len(errors),
        stale=int(stale.sum()),
        missing=missing,
        unmarked_misses=int(((errors > problem.tolerance) & ~stale).sum()),
        energy_limited=recorder.postponed,
        tiers=tiers,
        node_energy=dict(zip(ids, history.node_energy.tolist(), strict=True)),
        drained=[ids[node] for node in recorder.drained],
    )
