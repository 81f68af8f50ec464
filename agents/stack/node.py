"""A whole node: its links, and a station and role for each item."""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from typing import Any, Protocol

from ...protocol.agent import Account, Agent, Node, Output
from ...protocol.coordination import BaseCoordinator, CoordinatorStation
from ...protocol.mistakes import Outbox
from ...protocol.parameters import Parameters, Settings
from ...protocol.traffic import Request, Write
from ...protocol.wire import Message, Packet
from .checked import CheckedHomeStation, CheckedStation
from .home import HomeStation
from .links import LinkLayer, Links
from .station import PROMPTED, Station


class NodeRole(Protocol):
    """What a node needs of a role."""

    def disturbed(self) -> None:
        """This node's links or demand have changed."""

    def account(self) -> Account:
        """This node's last estimate and decision, for people to read."""
        ...


class NodeAgent(Agent):
    """The agent of every protocol that is written as a role and a coordinator."""

    # fmt: off
    __slots__ = (
        "_active", "_due", "_links", "_node", "_only", "_only_due", "_outbox", "_prompted", "_reads",
        "_roles", "_stations",
    )
    # fmt: on

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        role: Callable[[Station], NodeRole],
        coordinator: Callable[[CoordinatorStation], BaseCoordinator],
        *,
        per_item: bool = True,
        outbox: Outbox | None = None,
        link_layer: Callable[[Node, Settings, int], LinkLayer] = Links,
    ) -> None:
        """A user's protocol has an `outbox`, and is checked for mistakes."""
        self._outbox = outbox
        self._node = node
        self._reads = node.reads
        settings, homes = parameters.settings, parameters.homes if per_item else parameters.homes[:1]
        self._links = links = link_layer(node, settings, len(homes)) if settings.reliable else None
        shared: dict[str, Any] = {"outbox": outbox}
        self._prompted: set[int] = shared.setdefault(PROMPTED, set())
        plain, at_home = (Station, HomeStation) if outbox is None else (CheckedStation, CheckedHomeStation)
        self._stations = [
            at_home(node, parameters, item, links, coordinator, shared)
            if home == node.address
            else plain(node, parameters, item, links, shared)
            for item, home in enumerate(homes)
        ]
        self._only = self._stations[0] if len(homes) == 1 else None
        self._only_due: int | None = node.boot
        self._roles = [role(station) for station in self._stations]
        self._due: list[int | None] = [node.boot] * len(homes)
        self._active = set(range(len(homes)))
        """The items that may need a step without mail, so that a step need not look at all the others."""

    def hand(self, requests: Sequence[Request | Write]) -> None:
        for request in requests:
            self._stations[request.item if len(self._stations) > 1 else 0].hand(request)

    def step(self, tick: int, inbox: list[Packet[Message]]) -> Output:
        output, links, station = Output(), self._links, self._only
        if links is not None:
            inbox = links.receive(tick, inbox)
            if links.changed:
                self._disturb(links.lost)
        if self._reads is not self._node.reads:
            self._disturb([])
        if station is None:
            due = self._step_items(tick, inbox, output)
        else:
            due = self._only_due
            if inbox or (due is not None and due <= tick) or station.restless():
                due = self._only_due = station.step(tick, inbox, output)
        if links is not None:
            upkeep = links.upkeep(tick, output.sends)
            if due is None or upkeep < due:
                due = upkeep
        output.wake = due
        return output

    def _disturb(self, lost: list[int]) -> None:
        self._reads = self._node.reads
        for station, role in zip(self._stations, self._roles, strict=True):
            station.lose(lost)
            station.prompt(role.disturbed)

    def _step_items(self, tick: int, inbox: list[Packet[Message]], output: Output) -> int | None:
        inboxes: dict[int, list[Packet[Message]]] = {}
        for packet in inbox:
            inboxes.setdefault(packet.item, []).append(packet)
        stations, dues, active, prompted = self._stations, self._due, self._active, self._prompted
        active.update(inboxes, prompted)
        prompted.clear()
        turns, last = sorted(active), -1
        while turns:
            if (item := heappop(turns)) <= last:
                continue
            last, due = item, dues[item]
            if item in inboxes or (due is not None and due <= tick) or stations[item].restless():
                dues[item] = stations[item].step(tick, inboxes.get(item, []), output)
                # One that this step prompted still has its turn in this tick, if it comes later.
                while prompted:
                    active.add(other := prompted.pop())
                    heappush(turns, other)
        self._active = active = {item for item in active if dues[item] is not None or stations[item].engaged}
        if any(stations[item].restless() for item in active):
            return tick + 1
        return min((due for item in active if (due := dues[item]) is not None), default=None)

    def sender_of(self, kind: str) -> str | None:
        return self._outbox and self._outbox.lines.get(kind)

    def account(self) -> Account:
        if len(self._roles) == 1:
            return self._roles[0].account()
        return {
            f"{key} (item {item + 1})": value
            for item, role in enumerate(self._roles)
            for key, value in role.account().items()
        }
