"""The radio's clock and batteries during a run.

The regions count frames. How long a tick lasted is known only here, and with it how long each node listened
in vain.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...protocol.radio import Profile
from ...runtime.changes import Change
from ...runtime.control import Report
from ...runtime.radio.tally import READ_METERS, Tally, Use
from ...runtime.setup import RadioSetup
from ...topologies.errors import counted
from ...topologies.topology import Floats, Ints
from ..faults.network import Network
from ..trace import Metered
from .access import slots_of

OVERLOADED = "the channel cannot carry it"
"""How the reason begins when a run is stopped for its radio. Campaigns tell such runs by it."""

# A queue that drops this many packets while the protocol gets nowhere will not recover.
_MOST_DROPS = 5000
# While every battery is good for this many slotframes, the meters are left alone for that many ticks.
_AMPLE, _RESPITE = 50_000, 256


class Meter:
    """Follows the reports, and asks the regions for their tallies only when a battery may be near its end."""

    def __init__(self, profile: Profile, network: Network, upkeep_from: int) -> None:
        topology = network.problem.topology
        self._profile, self._network = profile, network
        self._slotframe = max(slots_of(topology)) + 1 if profile.mac == "scheduled" else 1
        self.setup = RadioSetup(profile, self._slotframe, len(topology), upkeep_from)
        self._overtime = 0
        """The slotframes by which ticks outlasted their first."""
        self._listened = np.zeros(len(topology), dtype=np.int64)
        self._listened_until = 0
        self._listens = self._slots_listened_to()
        self._on_battery = np.ones(len(topology), dtype=bool)
        self._on_battery[list(network.problem.homes)] = False
        self._read_at = None if profile.capacity is None else self._safe_for(profile.capacity)
        """The slotframe by which the meters must be read again."""
        self._respite_until = 0
        self._tallies: dict[int, Tally] = {}
        self._emptied: dict[int, int] = {}
        self._drops: Counter[int] = Counter()
        self._oversize: tuple[int, int] | None = None

    def _slots_listened_to(self) -> Ints:
        """In a slotframe a node listens in its neighbours' slots, or on a shared channel in the only one."""
        network, size = self._network, len(self._listened)
        ends = np.array(list(network.links), dtype=np.int64).ravel()
        slots = np.bincount(ends, minlength=size) if self._profile.mac == "scheduled" else np.ones(size)
        slots[list(network.down)] = 0
        return slots.astype(np.int64)

    def _listen(self, tick: int) -> None:
        """Count the listening until this tick begins."""
        now = max(tick + self._overtime, self._listened_until)
        self._listened += (now - self._listened_until) * self._listens
        self._listened_until = now

    def network_changed(self, tick: int, change: Change) -> None:
        """Call after each fault."""
        if change.down or change.up or change.links:
            self._listen(tick)
            self._listens = self._slots_listened_to()

    def _safe_for(self, charge: float) -> int:
        """Half of the fewest slotframes that this charge can last, since the next tick may be long."""
        return int(charge / (2 * self._profile.dearest_slot * self._slotframe))

    def follow(self, tick: int, reports: Sequence[Report]) -> None:
        """Take the reports of a tick."""
        airs = [report.air for report in reports if report.air is not None]
        self._overtime += max(-(-max((air.slots for air in airs), default=0) // self._slotframe) - 1, 0)
        for node, size in sorted(drop for air in airs for drop in air.dropped):
            self._drops[node] += 1
            if self._oversize is None and self._profile.frames(size) > self._profile.queue:
                self._oversize = node, size
        tallies = {report.region: report.air.tally for report in reports if report.air and report.air.tally}
        if self._profile.capacity is not None and tallies:
            self._tallies |= tallies
            self._listen(tick + 1)
            left = self._profile.capacity - charges(self._metered(Tally.of(self._tallies.values()))).sum(
                axis=1
            )
            for node in np.flatnonzero(self._on_battery & (left <= 0)).tolist():
                self._emptied[node], self._on_battery[node] = self._listened_until, False
            least = float(left[self._on_battery].min(initial=np.inf))
            self._read_at = self._listened_until + self._safe_for(least) if least < np.inf else None
        ample = self._read_at is not None and self._read_at - self._overtime - tick > _AMPLE
        if ample and tick + 1 >= self._respite_until:
            self._respite_until = tick + _RESPITE

    def quiet_until(self) -> float:
        """The meter will not act on the run before this tick, whatever the reports until then."""
        if self._profile.mac == "shared" or self.dying:
            return 0
        return np.inf if self._read_at is None else self._respite_until

    def due(self, tick: int) -> int | None:
        """The next tick after this one at which a node is to crash, or the meters are to be read."""
        if self.dying:
            return tick + 1
        return (
            None
            if self._read_at is None
            else max(self._read_at - self._overtime, self._respite_until, tick + 1)
        )

    @property
    def dying(self) -> list[int]:
        """The nodes that are on with an empty battery. A restart brings no new battery."""
        return sorted(self._emptied.keys() - self._network.down) if self._emptied else []

    def crashes(self) -> Iterator[Change]:
        """The crash of those nodes."""
        if nodes := self.dying:
            yield Change("battery", down=nodes)

    def requests(self, tick: int) -> list[Change]:
        """What to tell the regions with the order of this tick."""
        due = self._read_at is not None and tick >= max(self._read_at - self._overtime, self._respite_until)
        return [Change(READ_METERS)] if due else []

    def progress(self) -> None:
        """Call when the protocol has got somewhere, and while reads, which will end, crowd it out."""
        self._drops.clear()

    def jam(self) -> str | None:
        """Why the channel cannot carry the protocol, once that is certain."""
        if self._oversize is not None:
            node, size = self._oversize
            return (
                f"{OVERLOADED}: a packet of {size:,} bytes is {self._profile.frames(size)} "
                f"frames, more than {self._queue(node)}"
            )
        if self._drops and max(self._drops.values()) >= _MOST_DROPS:
            node = min(self._drops, key=lambda node: (-self._drops[node], node))
            return f"{OVERLOADED}: {self._drops[node]:,} packets overflowed {self._queue(node)}"
        return None

    def explain(self, reason: str) -> str:
        """The reason why a fleet is stuck, with the radio's part in it."""
        if self._profile.mac == "scheduled":
            return reason
        return (
            f"{reason}; the channel may be unable to carry it, with a backoff of {self._profile.backoff} "
            f"slots and a queue of {counted(self._profile.queue, 'frame')}"
        )

    def _queue(self, node: int) -> str:
        name = self._network.problem.topology.nodes[node]
        return (
            f"the queue of node {name!r}, which holds {counted(self._profile.queue, 'frame')} (radio.queue)"
        )

    def _metered(self, tally: Tally) -> Metered:
        return Metered(
            tick=self._listened_until - self._overtime,
            profile=self._profile,
            slotframe=self._slotframe,
            slotframes=self._listened_until,
            upkeep_from=self.setup.upkeep_from,
            tally=tally,
            listened=self._listened.tolist(),
            emptied=list(self._emptied.items()),
        )

    def close(self, tick: int, tallies: Sequence[Tally]) -> Metered:
        """The record of a run that ended at this tick."""
        self._listen(tick)
        tally = Tally.of(tallies)
        tally.nodes = {node: tally.nodes.get(node, Use()) for node in range(len(self._listened))}
        return self._metered(tally)


def charges(record: Metered) -> Floats:
    """A row for each node: its nanocoulombs for sending, receiving, overhearing and listening in vain."""
    uses, nothing, listening = record.tally.nodes, Use(), record.profile.listening
    rows = [
        (use.sending, use.receiving, use.overhearing, max(listened - use.busy, 0) * listening)
        for node, listened in enumerate(record.listened)
        for use in [uses.get(node, nothing)]
    ]
    return np.array(rows, dtype=float)
