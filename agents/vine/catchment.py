"""A node's way to the nearest member of the plan, and the reads that flow along it. Only changes are sent.

Reads are summed exactly along each node's own way. A sample of readers flows down every link, and so also
holds those whose own way passes elsewhere. A node that has announced a level owes a load, and a node sends
its own once nobody uphill owes one.
"""

from collections.abc import Callable, Iterable
from math import inf
from sys import float_info

from msgspec import msgpack

from ...protocol.sampling import draw_priority, inflation
from ...protocol.vine import FRAME
from ...protocol.vine.packing import (
    COMPLETE,
    Flow,
    Reader,
    merge_totals,
    pack_flow,
    priority_code,
    priority_of,
    readers_in,
    total,
    unpack_flow,
)
from ...protocol.vine.planning import Level, Load, Totals
from ...protocol.wire import NOBODY, Heard, Message, Packet
from ..stack.station import Station

# A saving is known to one part in 255 of the distance, so less than this share may be a tie.
_TIE = 1 / 100
# A power just below 1 lets a long path win over its own first link, so the tree grows in few rounds.
_FAR = 0.95
_MOST_LOADS = 30
NO_FLOW = Flow()


class Catchment:
    """`measure(round)` is called when levels are learned afresh, for a member to call `settle`."""

    def __init__(self, station: Station, measure: Callable[[int], None], overhead: Callable[[], int]) -> None:
        self._station, self._measure, self._overhead = station, measure, overhead
        settings = station.parameters.settings
        self._hold_down = settings.retry if settings.reliable else 2
        self._wave = self._sent = self._ready_at = 0
        self._clear(0)
        station.on_many(Level, self._hear_level)
        station.on_many(Load, self._hear_load)
        station.gather(Totals, merge_totals)

    def _clear(self, epoch: int) -> None:
        self.level = self._announced = Level(epoch, inf, 0, NOBODY, NOBODY, 0.0)
        self.levels: dict[int, Level] = {}
        self.flows: dict[int, Flow] = {}
        """What each neighbour has said since its level last changed. A member says nothing."""
        self._owing: set[int] = set()
        self._load: bytes | None = None
        self._access = 0.0
        self._priority: int | None = None
        self.changes = 0
        """Rises whenever anything here may have changed."""
        self.shaken = False
        self.flow = NO_FLOW
        self.onward = NOBODY
        """The child that leads to the best copy behind this node."""
        self.beyond = False
        """Whether that is better than a copy here."""

    def forget(self, neighbours: Iterable[int]) -> None:
        """These links are down."""
        for neighbour in neighbours:
            self.levels.pop(neighbour, None)
            self.flows.pop(neighbour, None)
            self._owing.discard(neighbour)
        self.changes += 1

    def own_up(self) -> None:
        """Tell the coordinator if the network has changed here."""
        if self.shaken:
            self._station.report(Totals(shaken=True))

    def settle(self, spacing: float | None) -> None:
        """This node is a member, this far from the next; with None, it has just stopped being one."""
        me, epoch = self._station.address, self.level.epoch
        self.level = Level(epoch, inf, 0, NOBODY, NOBODY, 0.0)
        if spacing is not None:
            self.level = Level(epoch, 0.0, 0, me, me, spacing)
        self.own_up()
        self._station.defer(self._relax)

    def withdraw(self) -> None:
        """Have no way, until the next round's tree is laid. Then no stale way can lead in a circle."""
        self.level = self._announced = Level(self.level.epoch, inf, 0, NOBODY, NOBODY, 0.0)
        self._station.send(self.level)

    def _hear_level(self, heard: list[Heard[Level]]) -> None:
        station = self._station
        if (epoch := heard[0].body.epoch) > self.level.epoch:
            self.begin(epoch)
            self._measure(epoch)
        for packet in heard:
            sender, level = packet.sender, packet.body
            if level.epoch < self.level.epoch:
                continue
            self.levels[sender] = level
            self.flows.pop(sender, None)
            if level.distance < inf:
                if level.hops:
                    self._owing.add(sender)
                station.defer(self._relax)
            elif sender == self.level.via:
                self.withdraw()
        self.changes += 1

    def begin(self, epoch: int) -> None:
        """Learn all levels again, unless that has begun."""
        station = self._station
        if epoch <= self.level.epoch:
            return
        self._clear(epoch)
        node, homes, item = station.node, station.parameters.homes, station.item
        same = total(reads for reads, home in zip(node.reads, homes, strict=True) if home == homes[item])
        if same:
            station.report(Totals(node.reads[item], same))

    def _relax(self) -> None:
        station, mine = self._station, self.level
        weights, me = station.neighbours, station.address
        if mine.via != me:
            most, seed = min(mine.distance, float_info.max), station.node.seed
            offers = [
                (way, level.hops + 1, n != mine.via, (n + 1) * seed % 1009, n)
                for n, level in self.levels.items()
                if level.distance <= most and (way := level.distance + weights.get(n, inf)) <= most
            ]
            distance, hops, _, _, via = min(offers, default=(inf, 0, False, 0, NOBODY))
            if distance < inf and (distance, hops) <= (mine.distance, mine.hops):
                above = self.levels[via]
                self.level = Level(mine.epoch, distance, hops, via, above.source, above.spacing)
        if self.level != self._announced:
            self._announced, self._load = self.level, None
            self.changes += 1
            station.send(self.level)
            if self.level.hops:
                # Time for the neighbours that the same change has moved to say so.
                self._ready_at = station.tick + self._hold_down
                return station.after(self._hold_down, lambda: station.defer(self._pass_load))
        station.defer(self._pass_load)

    def _is_uphill(self, neighbour: int) -> bool:
        theirs, mine = self.levels[neighbour], self.level
        if theirs.distance == mine.distance:
            return mine.hops < theirs.hops and mine.distance < inf
        return mine.distance < theirs.distance < inf

    def _hear_load(self, heard: list[Heard[Load]]) -> None:
        felt = False
        for packet in heard:
            if (level := self.levels.get(sender := packet.sender)) is not None:
                self.flows[sender] = unpack_flow(packet.body.flow, level.distance)
                self._owing.discard(sender)
                felt = felt or self._is_uphill(sender)
        self.changes += 1
        if felt and self.level.hops:
            self._station.defer(self._pass_load)

    def _pass_load(self) -> None:
        station, level = self._station, self.level
        if level.distance == inf or (level.hops and station.tick < self._ready_at):
            return
        if (access := station.node.reads[station.item] * level.distance) != self._access:
            station.report(Totals(access=access - self._access))
            self._access = access
        self._owing = {n for n in self._owing if self.levels[n].hops}
        if not level.hops or any(map(self._is_uphill, self._owing)):
            return
        self.flow = self._gather()
        if self._wave != station.wave:
            self._wave, self._sent = station.wave, 0
        # After a fault, two nodes can each take the other to be uphill.
        if (load := pack_flow(self.flow, level.distance)) != self._load and self._sent < _MOST_LOADS:
            self._load, self._sent = load, self._sent + 1
            self.own_up()
            station.send(Load(load))

    def sums(self) -> tuple[float, float, float]:
        """The reads that come here, those with no other member as near, and what they would lose."""
        station, mine = self._station, self.level
        reads = captive = station.node.reads[station.item]
        margin, loss, weights = mine.spacing, 0.0, station.neighbours
        me, source, distance = station.address, mine.source, mine.distance
        for neighbour, level in self.levels.items():
            if level.via == me and self._is_uphill(neighbour):
                flow = self.flows.get(neighbour, NO_FLOW)
                reads, captive, loss = reads + flow.reads, captive + flow.captive, loss + flow.loss
            elif (
                level.source != source
                and (more := level.distance + weights.get(neighbour, inf) - distance) < margin
            ):
                margin = more
        if margin <= 1e-9 * mine.spacing:
            return reads, 0.0, 0.0
        return reads, captive, min(loss + margin * station.node.reads[station.item], margin * captive)

    def sample(self, neighbours: Iterable[int]) -> tuple[float, int, list[Reader]]:
        """What a copy here would save these neighbours' readers, and the union of their samples."""
        station, distance = self._station, self.level.distance
        best: dict[int, tuple[float, float, int]] = {}
        threshold, weights = COMPLETE, station.neighbours
        for neighbour in neighbours:
            if (flow := self.flows.get(neighbour, NO_FLOW)).readers and neighbour in weights:
                weight, below = weights[neighbour], flow.threshold
                least = weight + _TIE * self.levels[neighbour].distance
                for priority, reads, saved in flow.readers:
                    if saved > least:
                        if below < threshold:
                            threshold = below
                        if (known := best.get(priority)) is None:
                            best[priority] = reads, saved - weight, below
                        elif saved - weight > known[1] or below > known[2]:
                            best[priority] = reads, max(saved - weight, known[1]), max(below, known[2])
        if (reads := station.node.reads[station.item]) > 0:
            if self._priority is None:
                seed = station.node.seed + self.level.epoch
                self._priority = priority_code(draw_priority(seed, station.item, reads))
            best[self._priority] = reads, distance, COMPLETE
        gain = total(
            reads * saved * (1.0 if below == COMPLETE else inflation(reads, priority_of(below)))
            for reads, saved, below in best.values()
        )
        readers = [(p, reads, saved) for p, (reads, saved, _) in sorted(best.items()) if p < threshold]
        return gain, threshold, readers if distance else []

    def _gather(self) -> Flow:
        station, level = self._station, self.level
        uphill = [neighbour for neighbour in self.flows if self._is_uphill(neighbour)]
        gain, threshold, readers = self.sample(uphill)
        if len(readers) > (room := readers_in(self.room(Load(b"")))):
            threshold, readers = readers[room][0], readers[:room]
        reads, captive, loss = self.sums()
        far, self.onward, self.beyond = (0.0, 0.0), NOBODY, False
        for neighbour in uphill:
            flow = self.flows[neighbour]
            if self.levels[neighbour].via == station.address and _merit(*flow[3:5]) > _merit(*far):
                far, self.onward = flow[3:5], neighbour
        own = max(gain, reads * level.distance), level.distance
        self.beyond = self.onward != NOBODY and (level.hops == 1 or _merit(*far) > _merit(*own))
        return Flow(reads, captive, loss, *(far if self.beyond else own), threshold, readers)

    def room(self, empty: Message) -> int:
        """How many bytes this node's broadcast of such a message has to spare."""
        station = self._station
        packet = Packet(station.address, empty, station.wave, max(station.node.links), station.item)
        return FRAME - len(msgpack.encode(packet)) - self._overhead()


def _merit(gain: float, distance: float) -> float:
    return gain / distance**_FAR if distance else 0.0
