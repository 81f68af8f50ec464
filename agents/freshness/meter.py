"""A node's energy meter and battery, around whatever agent it runs."""

from bisect import bisect_right

from ...protocol.agent import Account, Agent, Node, Output, Send
from ...protocol.events import Drained, Event, Spent
from ...protocol.sensing import FreshnessTerms
from ...protocol.wire import Message, Packet

_MOST_STATEMENTS = 100


class Metered(Agent):
    """Counts every packet and second of sensing, and stops the node at the first that it cannot pay for."""

    def __init__(self, agent: Agent, node: Node, terms: FreshnessTerms) -> None:
        assert node.equipment is not None
        self._agent = agent
        self._equipment = node.equipment
        self._terms = terms
        self._timetable = timetable = terms.timetable
        self._end = timetable.end
        self._has_users = max(node.links, default=0) >= terms.first_user
        self._stride = -(-len(timetable.times) // _MOST_STATEMENTS)
        """A statement covers this many instants."""
        self._instant = max(timetable.instant(node.boot), 0)
        self._sent = self._received = self._delivered = 0
        self._seconds = 0.0
        self._empty = node.equipment.charge == 0

    def step(self, tick: int, inbox: list[Packet[Message]]) -> Output:
        if self._empty:
            return Output()
        if tick >= self._end:
            return Output(events=self.halt(tick))
        events = self._advance(tick)
        terms = self._terms
        heard = 0
        for packet in inbox:
            if packet.sender < terms.first_user:
                heard += terms.units(packet)
        self._received += self._pay(heard, terms.receive)
        output = Output() if self._empty else self._agent.step(tick, inbox)
        output.sends = list(filter(self._transmit, output.sends))
        output.events += events
        if self._empty:
            output.events += [*self._statement(), (0, Drained())]
            output.wake, output.dozing = None, False
        else:
            wake = self._next_look()
            if output.wake is None or wake < output.wake:
                output.wake = wake
        return output

    def halt(self, tick: int) -> list[tuple[int, Event]]:
        return [] if self._empty else [*self._advance(tick), *self._statement()]

    def account(self) -> Account:
        return self._agent.account()

    def _pay(self, count: int, price: float) -> int:
        """How many of these the battery pays for."""
        charge = self._equipment.charge
        if charge is None:
            return count
        if count * price > charge:
            count = int(charge / price)
            self._empty = True
        self._equipment.charge = 0.0 if self._empty else charge - count * price
        return count

    def _transmit(self, send: Send) -> bool:
        units = self._terms.units(send.packet)
        if self._has_users and send.to is not None and min(send.to) >= self._terms.first_user:
            self._delivered += units * send.serves
            return True
        paid = 0 if self._empty else self._pay(units, self._terms.send)
        self._sent += paid
        return paid == units

    def _advance(self, tick: int) -> list[tuple[int, Event]]:
        """Pay for sensing until now, and give a statement if its instants are over."""
        instant, times = max(self._timetable.instant(tick), 0), self._timetable.times
        if self._equipment.readings:
            seconds, charge, price = (
                times[instant] - times[self._instant],
                self._equipment.charge,
                self._terms.sensing,
            )
            if charge is not None and not self._pay(1, seconds * price):
                seconds = charge / price
            self._seconds += seconds
        events = self._statement() if instant // self._stride > self._instant // self._stride else []
        self._instant = instant
        return events

    def _statement(self) -> list[tuple[int, Event]]:
        last = min((self._instant // self._stride + 1) * self._stride, len(self._timetable.times)) - 1
        counts = self._sent, self._received, self._delivered, self._seconds
        self._sent = self._received = self._delivered = 0
        self._seconds = 0.0
        return [(0, Spent(last, *counts))] if any(counts) else []

    def _next_look(self) -> int:
        """When the next statement is due, or sensing alone empties the battery, or the run ends."""
        times, charge, price = self._timetable.times, self._equipment.charge, self._terms.sensing
        instant = len(times)
        if self._equipment.readings and price:
            instant = min(instant, (self._instant // self._stride + 1) * self._stride)
            if charge is not None:
                instant = min(instant, bisect_right(times, times[self._instant] + charge / price))
        return self._timetable.begins(instant)
