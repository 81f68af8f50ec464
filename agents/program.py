"""The agent of a node that an outside program plays.

It does no I/O, so it takes two steps in a tick: the first yields a prompt, and the second acts on the
program's replies. Those are input like any other, so a region is restored without asking a program twice.
"""

import heapq
from collections.abc import Sequence

from ..protocol.agent import Agent, Node, Output, Send
from ..protocol.events import Holding, Vacated
from ..protocol.parameters import Parameters
from ..protocol.program import Boot, Happenings, Prompt, Reply
from ..protocol.traffic import Request, Write
from ..protocol.wire import Json, Message, Packet
from .peer import disk


class ProgramAgent(Agent):
    """Keeps what the program need not: its alarms, its disk and the list of its copies."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self.replies: list[Reply] = []
        """Set by the region, between the two steps."""
        self._node, self._homes = node, parameters.homes
        serves = [item for item, home in enumerate(parameters.homes) if home == node.address]
        links = dict(sorted(node.links.items()))
        self._boot: Boot | None = Boot(links, serves, node.capacity, disk.recovered(node, disk.OWN))
        self._handed: list[Request | Write] = []
        self._unanswered: dict[int, int] = {}
        """The item of each read."""
        self._held: set[int] = set()
        self._alarms: list[int] = []

    def hand(self, requests: Sequence[Request | Write]) -> None:
        self._handed += requests

    def step(self, tick: int, inbox: list[Packet[Message]]) -> Output:
        output = Output()
        replies, self.replies = self.replies, []
        for reply in replies:
            self._obey(reply, tick, output)
        if not replies:
            boot, self._boot, step = self._boot, None, self._happenings(tick, inbox)
            if boot or step:
                output.prompt = Prompt(boot, step, list(self._node.links))
        output.wake = self._alarms[0] if self._alarms else None
        return output

    def _happenings(self, tick: int, inbox: list[Packet[Message]]) -> Happenings | None:
        rung = False
        while self._alarms and self._alarms[0] <= tick:
            heapq.heappop(self._alarms)
            rung = True
        handed, self._handed = self._handed, []
        if not (rung or inbox or handed):
            return None
        reads = [each for each in handed if isinstance(each, Request)]
        self._unanswered.update((read.id, read.item) for read in reads)
        return Happenings(
            [(packet.sender, packet.body.text) for packet in inbox if isinstance(packet.body, Json)],
            reads,
            [each for each in handed if isinstance(each, Write)],
        )

    def _obey(self, reply: Reply, tick: int, output: Output) -> None:
        address = self._node.address
        for item in reply.drop:
            if item in self._held:
                self._held.remove(item)
                output.events.append((item, Vacated()))
        for item in reply.hold:
            if item not in self._held and self._homes[item] != address:
                self._held.add(item)
                output.events.append((item, Holding()))
        # The checker judges an answer to a read that was never given, whatever item it comes under.
        output.events += [(self._unanswered.pop(answer.id, 0), answer) for answer in reply.answers]
        for to, text, serving in reply.sends:
            output.sends.append(Send(Packet(address, Json(text)), None if to is None else (to,), serving))
        if reply.wake is not None:
            heapq.heappush(self._alarms, max(reply.wake, tick + 1))
        if reply.disk is not None:
            output.stores.append(disk.stored(disk.OWN, reply.disk))
