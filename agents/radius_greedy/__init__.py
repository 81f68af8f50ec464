"""`radius-greedy` at a node: plan with the first item's coordinator, then enrol with each item's own."""

from ...protocol.agent import Account
from ...protocol.messages import Grant
from ...protocol.radius_greedy import Commit, Enrol, Planned, Wish
from ..stack.role import Role
from ..stack.station import Station
from .ball import Ball
from .reallocation import Reallocation


class RadiusGreedy(Role):
    """A node caches an item only while its committed plan has it, so it never holds more than fits."""

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._roles: list[RadiusGreedy] = station.shared.setdefault("roles", [])
        self._roles.append(self)
        self._planned = False
        self._account: Account = {}
        station.on(Enrol, self._hear_enrol)
        if not station.item:
            self._ball = Ball(station)
            self._reallocation = Reallocation(station, self._ball)
            station.on(Commit, self._hear_commit)
            station.on(Planned, self._hear_planned)

    def _hear_commit(self, _: int, commit: Commit) -> None:
        if not self.station.flood(commit):
            return
        # Only a fault in the middle of planning leaves a draft too large, and then another plan follows.
        draft = set[int]() if self._reallocation.is_overfull() else self._ball.draft
        for item, role in enumerate(self._roles):
            role._planned, role._account = item in draft, self._ball.accounts.get(item, {})
            if role.copy.leased and not role._planned:
                role.station.prompt(role._give_up)

    def _give_up(self) -> None:
        self.copy.drop()
        self.disturbed()

    def _hear_planned(self, _: int, planned: Planned) -> None:
        if self.station.flood(planned):
            for role in self._roles[1:]:
                if role.station.is_home:
                    role.station.prompt(role.disturbed)

    def _hear_enrol(self, _: int, enrol: Enrol) -> None:
        if self.station.flood(enrol) and self._planned and not self.copy.leased:
            self.station.report(Wish(self.station.address, self.reads))

    def granted(self, grant: Grant) -> None:
        if self._planned:
            super().granted(grant)
        else:
            self.station.prompt(self.disturbed)

    def account(self) -> Account:
        if not self._account:
            return {}
        worth = float(self._account["estimate"]) > float(self._account["price"])
        decisions = {
            (True, True): "the reads within half the way to the nearest copy were worth the price",
            (True, False): "took over a copy from a node without room",
            (False, True): "was worth a copy, but had no room for it",
            (False, False): "the reads within half the way to the nearest copy were not worth the price",
        }
        return self._account | {"decision": decisions[self._planned, worth]}
