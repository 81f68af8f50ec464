"""What a run really tried: the rules that its events could have broken, and the faults that took effect."""

import numpy as np

from ...harness import trace
from ...problems import Problem
from ...protocol import events
from ...scenario.scenario import Scenario
from .faults import FAULTS, LINK_FAULTS

RULES = (
    *("over budget", "too many caches", "over capacity", "double grant", "early release", "no grant"),
    *("no lease", "no copy", "lost value", "unwritten value", "stale read", "unasked", "infeasible"),
    *("unserved", "wrong route", "unsettled", "silent gap", "out of tolerance", "wrong aggregate"),
    *("unanswered", "dead sensor", "unbacked lease"),
)
CONDITIONS = (*FAULTS, "traffic", "scheduled radio", "shared radio", "battery")


class Coverage:
    """An observer of a run."""

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        self.rules: set[str] = set()
        self.faults = {key for key in (*LINK_FAULTS, "links") if key in scenario.faults.model_fields_set}
        if scenario.radio is not None:
            self.faults.add(f"{scenario.radio.mac} radio")
        constants = problem.constants
        limits = {
            "over budget": "budgets" in constants,
            "too many caches": "max_caches" in constants,
            "over capacity": problem.capacitated and bool(np.isfinite(problem.demand.capacity).any()),
        }
        self._limits = [rule for rule, applies in limits.items() if applies]
        self._homes, self._freshness = problem.homes, problem.kind == "freshness"
        self._granted: set[tuple[int, int]] = set()
        self._restarted: set[int] = set()
        self._header: trace.Header | None = None
        self._undisturbed = True

    def __call__(self, record: trace.Record) -> None:
        match record:
            case trace.Header():
                self._header = record
            case trace.Happened():
                for node, item, event in record.events:
                    self.rules.update(self._tested_by(node, item, event))
            case trace.Changed(change=change) if change.down or change.up or change.links or change.reads:
                self.faults.add(change.kind)
                self._restarted.update(change.up)
                self._undisturbed = False
            case trace.Issued() if record.reads:
                self.faults.add("traffic")
            case trace.Calm() if not (self._freshness or (self._header and self._header.leaderless)):
                self.rules.update(("infeasible", "unsettled"))
            case _:
                pass

    def _tested_by(self, node: int, item: int, event: events.AnyEvent) -> list[str]:
        header = self._header
        match event:
            case events.Holding():
                return self._limits
            case events.Granted():
                again = (item, event.node) in self._granted
                self._granted.add((item, event.node))
                return ["double grant"] * again
            case events.Released():
                return ["early release"]
            case events.Renewed() | events.Recharged():
                return ["no grant"]
            case events.Served() if node != self._homes[item]:
                return ["no lease" if self._granted else "no copy"]
            case events.Wrote() if node in self._restarted:
                return ["lost value"]
            case events.Vouched():
                return ["unbacked lease"]
            case events.Got():
                return ["unwritten value", *["stale read", "unserved", "wrong route"] * (event.ticket > 0)]
            case events.Returned():
                promised = bool(header and header.traffic and header.traffic.staleness is not None)
                return ["unwritten value", "unasked", "no copy", *["stale read"] * promised]
            case events.Answered():
                exact = header and header.protocol == "on-change" and not header.settings["lossy"]
                return [
                    *("unasked", "unanswered", "unwritten value", "stale read"),
                    *["unserved"] * bool(event.stale),
                    *["silent gap"] * (None in event.values),
                    *["wrong aggregate"] * (event.aggregate is not None),
                    *["out of tolerance"] * bool(exact and self._undisturbed),
                ]
            case events.Drained():
                return ["dead sensor"]
            case _:
                return []
