"""A node's copy of the item, and the lease under which it may serve it."""

from msgspec.structs import replace

from ...protocol.events import Holding, Vacated
from ...protocol.messages import Grant, Probe, Renewal
from .station import Station
from .survey import Surveyor

_PROBES_PER_LEASE = 3


class Copy:
    """Holds the value while the lease lasts, probes for a longer one, and relays others' probes."""

    def __init__(self, station: Station, surveyor: Surveyor) -> None:
        self._station = station
        self._surveyor = surveyor
        self._granted = False
        self._grants = 0
        self._until: int | None = None
        self._lease = 0
        self._probers: dict[int, int] = {}
        self.version = 0
        self.value = 0
        station.on(Probe, self._hear_probe)
        station.on(Renewal, self._hear_renewal)

    @property
    def leased(self) -> bool:
        """Whether this node caches under a live grant."""
        return self._granted and (self._until is None or self._station.tick <= self._until)

    def write(self, version: int, value: int) -> None:
        """Keep the newer of this value and the one held."""
        if version > self.version:
            self.version, self.value = version, value

    def accept(self, grant: Grant) -> None:
        """Begin to cache."""
        self._until, self._lease = grant.until, grant.lease
        self.write(grant.version, grant.value)
        if not self._granted:
            self._granted = True
            self._grants += 1
            self._station.emit(Holding())
            self._watch(self._grants)

    def drop(self) -> None:
        """Stop caching."""
        if self._granted:
            self._granted = False
            self._station.emit(Vacated())

    def _probe(self) -> None:
        # Routes can loop while a survey replaces them, so a probe's life is limited.
        address = self._station.address
        self._hear_probe(address, Probe(address, 2 * self._surveyor.route.hops + 8))

    def _watch(self, grant: int) -> None:
        if self._until is None:
            return

        def check() -> None:
            if not self._granted or grant != self._grants:
                return
            if self.leased:
                self._probe()
                self._watch(grant)
            else:
                self.drop()
                self._surveyor.alarm()

        # A period that divides the clock lets the probes of all caches travel in the same ticks.
        period, tick = max(self._lease // _PROBES_PER_LEASE, 1), self._station.tick
        self._station.after(min(period - tick % period, self._until + 1 - tick), check, background=True)

    def _hear_probe(self, sender: int, probe: Probe) -> None:
        self._probers[probe.node] = sender
        next_hop = self._surveyor.route.next_hop
        if self._station.is_home:
            self._station.tell(probe)
        elif next_hop is not None and probe.hops:
            self._station.send(Probe(probe.node, probe.hops - 1), next_hop)

    def _hear_renewal(self, _: int, renewal: Renewal) -> None:
        if renewal.node != self._station.address:
            if renewal.hops and renewal.node in self._probers:
                self._station.send(replace(renewal, hops=renewal.hops - 1), self._probers[renewal.node])
        elif self.leased and self._until is not None:
            self._until = max(self._until, renewal.until)
            self.write(renewal.version, renewal.value)
