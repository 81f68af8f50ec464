"""When faults happen. Given the seed and how the run goes, the schedule is always the same."""

import heapq
import random
from collections.abc import Callable, Collection, Iterator

from ...runtime.changes import Change
from ...runtime.control import HostFault
from ...scenario.faults import HOST_FAULTS, Fault, Faults
from ...topologies.errors import InputError
from .effects import Effects
from .mobility import Walk
from .network import Network

_DOWNTIME = 20


class Schedule:
    """The faults that have yet to happen.

    An event at a tick or a round happens when that comes. One `after = "settled"` waits for the events listed
    before it, and then for the fleet to be calm. So does one whose round never comes.
    """

    def __init__(
        self,
        faults: Faults,
        network: Network,
        homes: Collection[int],
        caches: Callable[[], set[int]],
        seed: int,
    ) -> None:
        self._network = network
        self._seed = seed
        self._effects = effects = Effects(network, homes, caches)
        for fault in faults.events:
            effects.validate(fault)
        self._host_faults = [fault for fault in faults.events if fault.kind in HOST_FAULTS]
        # Host faults are left out of the numbering, so that adding one changes no other event's draws.
        numbered = list(enumerate(fault for fault in faults.events if fault.kind not in HOST_FAULTS))
        self._pending = dict(numbered)
        self._joiners = {n: effects.targets(f.nodes, self._draw(n)) for n, f in numbered if f.kind == "join"}
        self.absent = sorted({node for nodes in self._joiners.values() for node in nodes})
        """The nodes that are off at the start."""
        if not set(homes).isdisjoint(self.absent):
            raise InputError(
                "a join event names a server or the coordinator, which must be there at the start"
            )
        self._boots: list[tuple[int, int]] = []
        self._due: tuple[int, int | None] | None = None
        """A round, and `due` of it. It is asked for in every tick."""
        mobility = faults.mobility
        self._walk = mobility and Walk(mobility, network, effects, self._draw("mobility"))

    def _draw(self, name: object) -> random.Random:
        return random.Random(f"{self._seed} fault {name}")

    def due(self, round_: int) -> int | None:
        """The next tick at which something happens for certain; 0 if it is overdue."""
        if self._due is None or self._due[0] != round_:
            pending = self._pending.values()
            ticks = [fault.tick for fault in pending]
            ticks += [0 for fault in pending if fault.round is not None and fault.round <= round_]
            ticks += [self._boots[0][0] if self._boots else None, self._walk.due if self._walk else None]
            self._due = round_, min((tick for tick in ticks if tick is not None), default=None)
        return self._due[1]

    @property
    def is_over(self) -> bool:
        """Whether nothing is left to happen."""
        return not (self._pending or self._boots or self._host_faults or self._walk)

    def is_quiet(self, tick: int, round_: int) -> bool:
        """Whether nothing happens in this tick, unless the fleet is calm."""
        return not self._host_faults and ((due := self.due(round_)) is None or due > tick)

    @property
    def awaits_calm(self) -> bool:
        """Whether the next event in the list is one that calm would release."""
        return bool(self._pending) and next(iter(self._pending.values())).tick is None and not self._boots

    @property
    def awaits_settled(self) -> bool:
        """As `awaits_calm`, where every round is sure to come."""
        return self.awaits_calm and next(iter(self._pending.values())).round is None

    @property
    def next_round(self) -> int | None:
        """The earliest round that an event waits for."""
        if not self._pending:
            return None
        return min((fault.round for fault in self._pending.values() if fault.round is not None), default=None)

    @property
    def left(self) -> int:
        """How many events have yet to happen."""
        return len(self._pending)

    def changes(self, tick: int, round_: int, *, calm: bool) -> Iterator[Change]:
        """What happens now. Apply each to the network before taking the next."""
        ripe = [number for number, fault in self._pending.items() if _is_ripe(fault, tick, round_)]
        if calm and self.awaits_calm and not ripe:
            ripe = [next(iter(self._pending))]
        while self._boots and self._boots[0][0] <= tick:
            node = heapq.heappop(self._boots)[1]
            if node in self._network.down and not self._effects.is_crashed(node):
                yield Change("restart", up=[node])
        while self._walk and self._walk.due is not None and self._walk.due <= tick:
            yield self._walk.step()
        for number in ripe:
            yield self._change(number, self._pending.pop(number), tick)
        self._due = None

    def _change(self, number: int, fault: Fault, tick: int) -> Change:
        if fault.kind == "join":
            return Change("join", up=[node for node in self._joiners[number] if node in self._network.down])
        change: Change = getattr(self._effects, fault.kind.replace("-", "_"))(fault, self._draw(number))
        if fault.kind != "crash":
            for node in change.down:
                heapq.heappush(self._boots, (tick + (fault.downtime or _DOWNTIME), node))
        return change

    def host_faults(self, tick: int, round_: int, *, calm: bool) -> tuple[HostFault, ...]:
        """The real faults to cause now. They never add a tick, so that the run stays as it would be."""
        ripe = [f for f in self._host_faults if _is_ripe(f, tick, round_) or (calm and f.tick is None)]
        return self._take(ripe)

    def last_host_faults(self) -> tuple[HostFault, ...]:
        """Those whose time the run did not reach."""
        return self._take(list(self._host_faults))

    def _take(self, faults: list[Fault]) -> tuple[HostFault, ...]:
        for fault in faults:
            self._host_faults.remove(fault)
        return tuple(
            HostFault("kill-worker", fault.worker or 0)
            if fault.kind == "kill-worker"
            else HostFault("restart-broker")
            for fault in faults
        )


def _is_ripe(fault: Fault, tick: int, round_: int) -> bool:
    return (fault.tick is not None and fault.tick <= tick) or (
        fault.round is not None and fault.round <= round_
    )
