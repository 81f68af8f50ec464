"""When each tier refreshes. A cache keeps one policy object for each of its sensors."""

from bisect import bisect_right
from math import ceil
from typing import ClassVar

from ...protocol.freshness import Entry, FreshnessSettings, Reading
from ...protocol.sensing import FreshnessTerms
from ...protocol.wire import Packet
from .drift import Drift, Sample


class Policy:
    """By default the external cache fetches a reading as it expires, and internal copies expire with it."""

    pushes: ClassVar[bool] = False
    """Whether sensors send unasked."""
    caches: ClassVar[bool] = True

    def __init__(self, terms: FreshnessTerms, settings: FreshnessSettings) -> None:
        self.terms = self.charter = terms  # The second name is that of release 0.1.
        self.settings = settings

    def note(self, instant: int, value: float) -> float | None:
        """This tier has refreshed. Return the change that it expected, if it made an estimate."""
        return None

    def lasts(self, reading: Reading) -> int:
        """In the external cache: for how many instants a reading is good, counted from its sending."""
        return 1

    def affords(self, reading: Reading) -> int:
        """In the external cache: how many instants must pass before the next fetch."""
        return 1

    def holds(self, entry: Entry, instant: int) -> bool:
        """In an internal cache: whether an entry that was good when it came may still be served."""
        return instant <= entry.until


class NoCache(Policy):
    """Every query goes to the sensors."""

    caches = False


class Ttl(Policy):
    """A fixed period."""

    def lasts(self, reading: Reading) -> int:
        return self.terms.period


class OnChange(Policy):
    """The sensor speaks on leaving the tolerance band, so silence vouches for it until a heartbeat."""

    pushes = True

    def lasts(self, reading: Reading) -> int:
        return self.terms.heartbeat


class MeanRate(Policy):
    """Each tier waits as long as its mean rate of change (equations 1 and 10) allows."""

    def __init__(self, terms: FreshnessTerms, settings: FreshnessSettings) -> None:
        super().__init__(terms, settings)
        self._times = terms.timetable.times
        self._drift = Drift(settings.memory, self._threshold())
        self._squares = 0.0
        self._instants = 0

    def _threshold(self) -> float | None:
        return None

    def note(self, instant: int, value: float) -> float | None:
        if self._drift.samples:
            last = self._drift.samples[-1]
            if (waited := instant - last.instant) <= 0:
                return None
            # Equation 13's sum, but for this instant, at which the two tiers agree again.
            self._squares += _ramp(value - last.value, waited) - (value - last.value) ** 2
            self._instants += waited
        return self._drift.add(Sample(instant, self._times[instant], value))

    def lasts(self, reading: Reading) -> int:
        """Equation 8: until the expected drift passes the tolerance."""
        longest = min(self._drift.span, self.terms.heartbeat)
        ahead = self._times[reading.sent : reading.sent + longest]
        return max(bisect_right(ahead, self.terms.tolerance, key=self._drift.expected), 1)

    def affords(self, reading: Reading) -> int:
        """Equation 8's other limit: a request and a reply cross every hop, each perhaps acknowledged."""
        terms = self.terms
        if terms.energy_budget is None:
            return 1
        # Under real sizes each of them is taken to be as long as the reply.
        units = 2 * reading.hops * terms.units(Packet(reading.node, reading))
        joules = units * (terms.send + terms.receive) * (2 if self.settings.reliable else 1)
        return ceil(min(joules / terms.energy_budget, len(self._times)))

    def holds(self, entry: Entry, instant: int) -> bool:
        """While the running mean square error should stay within the tolerance's square (equation 14).

        Equation 15 does not depend on the wait, so a rate above `max_rate` allows none.
        """
        drift, max_rate = self._drift, self.settings.max_rate
        waited = instant - drift.samples[-1].instant
        if waited >= max(drift.span, 1) or instant >= entry.sent + self.terms.heartbeat:
            return False
        if waited and max_rate is not None and drift.rate > max_rate:
            return False
        squares = self._squares + _ramp(drift.expected(self._times[instant]), waited)
        return not waited or squares <= self.terms.tolerance**2 * (self._instants + waited)


class Adaptive(MeanRate):
    """The paper's: changes are weighted by α in the external cache, and by β in an internal one."""

    def _threshold(self) -> float:
        return self.terms.tolerance if self.settings.threshold is None else self.settings.threshold


def _ramp(error: float, instants: int) -> float:
    """The sum of the squares of an error that grows evenly to this size over so many instants."""
    return error**2 * (instants + 1) * (2 * instants + 1) / (6 * instants) if instants else 0.0
