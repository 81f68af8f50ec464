"""A node's copy, its lease, the funds that pay for its link, and its place in the update tree.

Two things keep the promises without a ledger. Funds are moved and never made, so the charges of all live
caches cannot exceed what the coordinator handed out. And the end of a lease is passed on unchanged, always
with a value at least as new as the one that the server had when it set that end.
"""

from collections.abc import Callable

from ...protocol.events import Granted, Holding, Linked, Recharged, Released, Renewed, Updated, Vacated
from ...protocol.messages import Update
from ...protocol.vine.keeping import Cut, Part, Pulse, Tally
from ...protocol.vine.packing import total
from ..stack.station import Station


class Copy:
    """`moved` is called when the node begins or stops caching, or its uplink is confirmed."""

    def __init__(
        self, station: Station, moved: Callable[[], None], collect: Callable[[], tuple[float, float]]
    ) -> None:
        self._station, self._moved, self._collect = station, moved, collect
        self.held = False
        self.term = self.newest = 0
        """The term of the grant, and the latest that this node has heard of."""
        self.until: int | None = 0
        self.version = self.value = 0
        self.funds = self.charge = self.rank = 0.0
        """The funds include the charge. Ranks fall strictly towards the server."""
        self.uplink: int | None = None
        self.confirmed = False
        """Whether the value has come from the uplink."""
        self.downlinks: dict[int, float] = {}
        """Each with the funds of its branch."""
        self._owing: set[int] | None = None
        self._access = self._shift = 0.0
        self._forgetful = bool(station.node.boot)
        self._watching = False
        station.on(Pulse, self._hear_pulse)
        station.on(Tally, self._hear_tally)
        station.on(Update, self._hear_update)
        station.on(Part, lambda sender, _: self.lose(sender))

    @property
    def serves(self) -> bool:
        """Whether this node is the server, or caches under a live grant."""
        if self._station.is_home:
            return True
        return self.held and (self.until is None or self._station.tick <= self.until)

    def is_in(self, term: int) -> bool:
        """Whether it serves in this term, and knows of no later one."""
        return self.serves and self.term == self.newest == term

    def charge_for(self, neighbour: int) -> float:
        """What the link from this neighbour costs."""
        return self._station.parameters.terms.update_rate * self._station.node.links[neighbour]

    def write(self, version: int, value: int) -> None:
        """Keep the newer of this value and the one held."""
        if version > self.version:
            self.version, self.value = version, value

    def begin(self, term: int, uplink: int, until: int | None) -> None:
        """Cache below this neighbour. The funds must cover its link."""
        station, self.term, self.newest = self._station, term, term
        if self.held:
            self.attach(uplink)
            return self.renew(until)
        if self._forgetful:
            self._forgetful = False
            # An earlier life may have left a grant, whose funds were lost with it.
            station.emit(Released(station.address))
        self.held, self.until, self.charge = True, until, self.charge_for(uplink)
        station.emit(Granted(station.address, uplink, self.charge, until))
        station.emit(Holding())
        self._link(uplink)
        self._watch()

    def attach(self, uplink: int, charge: float | None = None) -> None:
        """Go on caching, below another neighbour."""
        self.charge = self.charge_for(uplink) if charge is None else charge
        self._station.emit(Recharged(self._station.address, uplink, self.charge))
        self._link(uplink if charge is None else None)

    def detach(self) -> None:
        """Have no uplink."""
        self._link(None)

    def _link(self, uplink: int | None) -> None:
        if uplink != self.uplink:
            self._station.emit(Linked(uplink))
        self.uplink, self.confirmed = uplink, False
        self._moved()

    def confirm(self) -> None:
        """The value has come from the uplink."""
        if not self.confirmed and self.uplink is not None:
            self.confirmed = True
            self._station.emit(Updated(self.term, self.uplink))
            self._moved()

    def renew(self, until: int | None) -> None:
        """Keep the lease until then, if that is longer."""
        if until is not None and self.until is not None and until > self.until:
            self.until = until
            if self.held:
                self._station.emit(Renewed(self._station.address, until))

    def _watch(self) -> None:
        def check() -> None:
            self._watching = False
            if self.serves:
                self._watch()
            else:
                self.give_up()

        if self.until is not None and not self._watching:
            self._watching = True
            self._station.after(self.until + 1 - self._station.tick, check, background=True)

    def vacate(self) -> float:
        """Stop caching, and return the funds."""
        funds, self.funds = self.funds, 0.0
        self.clear_below()
        if self.held:
            self.held = False
            self._station.emit(Vacated())
            self._station.emit(Released(self._station.address))
            self._link(None)
        return funds

    def clear_below(self) -> None:
        """Pass updates on to nobody."""
        self.downlinks, self._owing, self._access, self._shift = {}, None, 0.0, 0.0

    def give_up(self) -> None:
        """Stop caching, and tell the caches around. The largest branch inherits the funds."""
        below, uplink = sorted(self.downlinks, key=self.downlinks.__getitem__), self.uplink
        funds = self.vacate()
        for child in below:
            self._station.send(Cut(self.term, funds if child == below[-1] else 0.0), child)
        if uplink is not None:
            self._station.send(Part(), uplink)

    def lose(self, child: int) -> None:
        """Pass no more updates on to this neighbour."""
        if self.downlinks.pop(child, None) is not None:
            self._excuse(child)

    def _is_from_above(self, sender: int) -> bool:
        if sender == self._station.address or (sender == self.uplink and self.serves):
            return True
        self._station.send(Part(), sender)
        return False

    def _hear_update(self, sender: int, update: Update) -> None:
        if self._is_from_above(sender):
            self.write(update.version, update.value)
            self._station.send(update, tuple(self.downlinks))

    def pulse(self) -> Pulse:
        """This node's lease and value, to pass on."""
        return Pulse(self.term, self.until or 0, self.version, self.value)

    def _hear_pulse(self, sender: int, pulse: Pulse) -> None:
        if not self._is_from_above(sender):
            return
        before = self.pulse()
        news = pulse.until > before.until or pulse.version > before.version or not self.confirmed
        self.write(pulse.version, pulse.value)
        self.renew(pulse.until)
        self.confirm()
        if news:
            self._station.send(self.pulse(), tuple(self.downlinks))
        if pulse.until > before.until:
            self._owing = set(self.downlinks)
            self._excuse(sender)

    def _hear_tally(self, sender: int, tally: Tally) -> None:
        if sender in self.downlinks and tally.term == self.term:
            self.downlinks[sender] = tally.funds
            self._access += tally.access
            self._shift += tally.shift
            self._excuse(sender)

    def _excuse(self, child: int) -> None:
        """Send the tally once no child owes one."""
        if self._owing is None:
            return
        self._owing.discard(child)
        if self._owing or (self.uplink is None and not self._station.is_home):
            return
        access, shift = self._collect()
        tally = Tally(
            self.term,
            self.charge + total(self.downlinks.values()),
            self._access + access,
            self._shift + shift,
        )
        self._owing, self._access, self._shift = None, 0.0, 0.0
        if self.uplink is None:
            self._station.tell(tally)
        else:
            self._station.send(tally, self.uplink)
