"""Joins what regions overhear into one entry for each transmission. It keeps only those on their way."""

from collections import Counter
from collections.abc import Iterable
from operator import itemgetter
from typing import Any, NotRequired, TypedDict

from msgspec.structs import replace

from ..control import Key, Listening, Plan, Report

Entry = TypedDict(
    "Entry",
    {
        "tick": int,
        "from": str,
        "to": list[str],
        "kind": str,
        "fields": dict[str, Any],
        "bytes": int,
        "delivered": list[str],
        "lost": list[str],
        "item": NotRequired[str],
        "also": NotRequired[list[dict[str, Any]]],
        "arrived": NotRequired[list[int]],
    },
)
"""One transmission. docs/messages.md describes the keys."""


class Log:
    """Entries come out by tick, sender and number, however the network is divided."""

    def __init__(self, wanted: Listening, lag: int = 0) -> None:
        """`lag` is how many ticks late a region may be given a transmission."""
        self.wanted, self._lag = wanted, lag
        self._open: dict[Key, Entry] = {}
        self._late: dict[Key, list[tuple[str, int]]] = {}
        self._open_since: dict[int, int] = {}

    @property
    def waiting(self) -> int:
        """How many entries are still on their way."""
        return len(self._open)

    def listening(self, plans: list[Plan]) -> list[Plan]:
        """The plans, each with a listener."""
        return [replace(plan, listening=self.wanted) for plan in plans]

    def take(self, reports: Iterable[Report]) -> list[Entry]:
        """Take one tick's reports, and return the entries that nobody can receive any more."""
        sent: list[tuple[Key, Any]] = []
        heard = [(report, report.overheard) for report in reports if report.overheard]
        if not heard:
            return []
        for _, overheard in heard:
            sent += overheard.sent
        sent.sort(key=itemgetter(0))
        self._open.update(sent)
        for report, overheard in heard:
            self._receive(report.tick, overheard.receipts, overheard.dozed)
            if overheard.open_since is None:
                self._open_since.pop(report.region, None)
            else:
                self._open_since[report.region] = overheard.open_since
        return self.close(min([heard[0][0].tick - self._lag, *self._open_since.values()]))

    def _receive(self, tick: int, receipts: list[tuple[Key, list[str]]], dozed: list[str]) -> None:
        entries, on_time = self._open, set(dozed)
        for key, receivers in receipts:
            if (entry := entries.get(key)) is None:
                continue
            entry["delivered"] += receivers
            if key[0] + 1 != tick and not on_time.issuperset(receivers):
                self._late.setdefault(key, []).extend(
                    (each, tick) for each in receivers if each not in on_time
                )

    def close(self, before: float = float("inf")) -> list[Entry]:
        """Give up waiting for what was sent before a tick, and return it."""
        keys: list[Key] = []
        for key in self._open:
            if key[0] >= before:
                break
            keys.append(key)
        entries = list(map(self._open.pop, keys))
        for entry in entries:
            to, got = entry["to"], entry["delivered"]
            if got == to:
                continue
            reached = set(got)
            if len(reached) == len(got) == len(to):
                got[:] = to
                continue
            entry["lost"] = [each for each in to if each not in reached]
            place = {each: at for at, each in enumerate(to)}
            got.sort(key=lambda each, place=place: place.get(each, len(place)))
        if self._late:
            for key, entry in zip(keys, entries, strict=True):
                if late := self._late.pop(key, None):
                    entry["arrived"] = _arrivals(entry, late)
        return entries


def _arrivals(entry: Entry, late: list[tuple[str, int]]) -> list[int]:
    """The tick of each delivery. Those that were not late came in the tick after the transmission."""
    ticks: dict[str, list[int]] = {}
    for receiver, tick in late:
        ticks.setdefault(receiver, []).append(tick)
    arrived: list[int] = []
    for receiver, count in Counter(entry["delivered"]).items():
        own = ticks.get(receiver, [])
        arrived += [entry["tick"] + 1] * (count - len(own)) + own
    return arrived
