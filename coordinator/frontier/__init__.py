"""The server's rounds in `frontier`: grow the update tree by the best offers, then trade weak leaves."""

from math import inf
from typing import TypeVar

from ...protocol.coordination import CoordinatorStation, Script, Wave
from ...protocol.frontier import (
    Branch,
    Extend,
    Forget,
    Load,
    Measure,
    Offer,
    Passed,
    Poll,
    Reattach,
    Shortcut,
    Weigh,
)
from ...protocol.frontier.offers import NEAR_BEST, choose
from ...protocol.messages import Grant
from ...protocol.wire import Message
from ..base import Coordinator
from .draft import Draft

M = TypeVar("M", bound=Message)

# A tree that was grown for this much more or less demand is given up, and grown afresh.
_GREAT_CHANGE = 0.2
# Trading leaves makes every node learn its distance again, so it has to save this share of the access cost.
_WORTH_A_TRADE = 0.005


def _only(kind: type[M], reports: list[Message]) -> list[M]:
    return [report for report in reports if isinstance(report, kind)]


class FrontierCoordinator(Coordinator):
    """Knows the update tree from its ledger, and of the rest of the network only a round's best offers."""

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self._grown_for: float | None = None
        self._floor = inf
        self._access = inf

    def begin(self) -> Script[None]:
        self._floor = self._access = inf
        reads, before = self.census.reads, self._grown_for
        if before is not None and abs(reads - before) > _GREAT_CHANGE * max(reads, before):
            yield from self.grants.revoke(sorted(self.ledger.entries))
        if before is None or not self.ledger.entries:
            self._grown_for = reads

    def round(self) -> Script[bool]:
        if not self.census.reads or (self.station.parameters.terms.update_rate and not self.ledger.allowance):
            return False
        yield Wave([Measure()])
        while True:
            reports = yield Wave([Poll(self._floor, self.ledger.remaining)])
            passed = max((report.ratio for report in _only(Passed, reports)), default=0.0)
            if self._floor == inf and passed:
                self._floor = NEAR_BEST * passed
            elif orders := self._settle(reports):
                yield Wave(orders)
                return True
            elif passed:
                self._floor = NEAR_BEST * passed
            else:
                return (yield from self._trade_leaves())

    def _settle(self, reports: list[Message]) -> list[Message]:
        """Take the shortcuts and the best offers, and return the messages that carry them out."""
        draft = Draft(self.ledger, self.station.node.address)
        room = self.ledger.remaining + sum(draft.exchange(found.link) for found in _only(Shortcut, reports))

        def saving(offer: Offer) -> float:
            if offer.bypass is None:
                return 0.0
            _, cache, charge = offer.bypass
            return max(draft.dearest(offer.path[0][1], cache) - charge, 0.0)

        # After a fault the nodes and the ledger can disagree on who is a cache.
        offers = [
            offer
            for offer in _only(Offer, reports)
            if offer.path[-1][1] in draft and not any(step[0] in draft for step in offer.path)
        ]
        paths: list[list[int]] = []
        best = 0.0
        for offer, steps, ratio in choose(offers, room, saving):
            draft.links.update({node: (anchor, charge) for node, anchor, charge in steps})
            paths.append([step[0] for step in steps])
            if offer.bypass is not None:
                draft.exchange(offer.bypass)
            if ratio < inf:
                best = max(best, ratio)
        if best:
            # This round took all that was near its best, so the next will want what is near that.
            self._floor = NEAR_BEST**2 * best
        return self._enter(draft, paths)

    def _enter(self, draft: Draft, paths: list[list[int]]) -> list[Message]:
        """Charges that fall are entered first, so that the sum never passes the budget on the way."""
        entries = self.ledger.entries
        changed = [n for n, entry in entries.items() if draft.links[n] != (entry.anchor, entry.charge)]
        changed.sort(key=lambda node: draft.links[node][1] - entries[node].charge)
        for node in changed:
            self.ledger.recharge(node, *draft.links[node])
        grants: list[tuple[Grant, ...]] = [
            tuple(self.grants.grant(node, *draft.links[node]) for node in path) for path in paths
        ]
        return [
            *(Extend(path[0].node, path) for path in grants),
            *(Reattach(node, draft.links[node][0]) for node in changed),
        ]

    def _trade_leaves(self) -> Script[bool]:
        """Give up the branches that are worth less than the best offer that did not fit, to grow again.

        Without a link, the reads served below it travel that link at worst. So a branch's reads bound its
        ratio, and no branch has more than the one above it: what is given up always ends in leaves.
        """
        reports = yield Wave([Weigh()])
        loads, entries = _only(Load, reports), self.ledger.entries
        rate = self.station.parameters.terms.update_rate
        if self.disturbed or not loads or not rate:
            return False
        best, access = loads[0].promise.ratio, loads[0].promise.access
        if access >= (1 - _WORTH_A_TRADE) * self._access:
            return False
        self._access = access
        weak = {
            branch.node: branch.reads / rate
            for branch in _only(Branch, reports)
            if branch.node in entries and branch.reads / rate < NEAR_BEST * best
        }
        hoped = sum((best - ratio) * entries[node].charge for node, ratio in weak.items())
        if not hoped > _WORTH_A_TRADE * access:
            return False
        yield from self.grants.revoke(sorted(weak))
        yield Wave([Forget()])
        self._floor = inf
        return True


Grower = FrontierCoordinator  # As in release 0.1.
