"""The readers that a copy at this node would bring nearer, as a sample that flows downhill to the tree.

A reader starts with its own distance to the tree as its *gain*, and each link takes its weight off that. So
a sample holds the readers of every shortest path, and of the longer ones that still save something.

A node whose sample may change says so at once, and sends it when nobody uphill owes it one. So a sample
travels about once a round, whatever the weights and delays, and only where the tree's growth is felt.
"""

from collections.abc import Callable, Sequence
from itertools import filterfalse
from math import inf

from ...protocol.frontier import Aside, Sample, Stale, Unchanged
from ...protocol.sampling import draw_priority
from ...protocol.wire import Heard, Message
from ..stack.station import Station
from .slope import TREE, Slope

# On a lattice only the readers straight behind a node lie uphill of it, and those to the side have to be
# asked for. A node with more neighbours than this has a wide view already.
_SPARSE = 6
_STEPS_SIDEWAYS = 6
_ROUNDING = 1e-9
_EMPTY = Sample()


def merge(samples: Sequence[tuple[Sample, float]], size: int) -> Sample:
    """The union of samples, each heard over a link of some weight, with each reader's largest gain."""
    threshold = inf
    for sample, weight in samples:
        if sample.threshold < threshold:
            for priority, _, gain in sample.readers:
                if priority >= threshold:
                    break
                if gain - weight > weight * _ROUNDING:
                    threshold = sample.threshold
                    break
    best: dict[float, tuple[float, float, float]] = {}
    tried: dict[float, float] = {}
    """Over links of the weight `over`, each reader's largest gain so far. Most come again with no more."""
    over = None
    for sample, weight in samples:
        if weight != over:
            over, tried = weight, {}
        for priority, reads, gain in sample.readers:
            if priority >= threshold:
                break
            if gain > tried.get(priority, weight):
                tried[priority] = gain
                gain -= weight
                if gain > weight * _ROUNDING and (priority not in best or gain > best[priority][2]):
                    best[priority] = priority, reads, gain
    priorities = sorted(best)
    if len(priorities) > size:
        threshold = priorities[size]
    return Sample(tuple(map(best.__getitem__, priorities[:size])), threshold)


class Catchment:
    """Keeps `sample` up to date, and calls `settled` whenever it has come to rest."""

    def __init__(self, station: Station, slope: Slope, size: int, settled: Callable[[], None]) -> None:
        self._station = station
        self._slope = slope
        self._size = size
        self._settled = settled
        settings = station.parameters.settings
        self._hold_down = settings.retry if settings.reliable else 2
        self.clear()
        station.on_many(Stale, self._hear_stale)
        station.on_many(Sample, self._hear_sample)
        station.on_many(Unchanged, self._hear_sample)
        station.on(Aside, self._hear_aside)

    def clear(self) -> None:
        """Know of no reader."""
        self.sample = self._downhill = _EMPTY
        self.pending = False
        self._priority: float | None = None
        self._ready_at = 0
        self._outdated = False
        self._known_below: tuple[int, ...] | None = None
        self._heard: dict[int, Sample] = {}
        self._awaited: set[int] = set()
        self._told: set[int] = set()
        self._holders: set[int] = set()
        self._asides: dict[int, Aside] = {}
        self._aside = Aside(())
        self._merged: dict[int, tuple[list[tuple[Sample, float]], Sample]] = {}
        """Each step's parts and their union. News from the side changes one step at a time."""
        self._told_aside: set[int] = set()

    def shift(self, movers: list[int], moved: bool) -> None:
        """These neighbours have announced new places, and if `moved`, so has this node."""
        place, places, self._known_below = self._slope.place, self._slope.places, None
        if place == TREE:
            self.sample, self.pending = _EMPTY, False
            return
        felt, awaited, heard = moved, self._awaited, self._heard
        for mover in movers:
            if places[mover] > place:
                awaited.add(mover)
                felt = True
                continue
            if mover in awaited:
                awaited.remove(mover)
            if mover in heard:
                felt |= heard.pop(mover) != _EMPTY
            if self._told_aside or self._asides:
                self._told_aside.discard(mover)
                self._asides.pop(mover, None)
        if moved:
            if self._holders:
                self._holders.intersection_update(self._below())
            self._told_aside.clear()
            # Neighbours that are uphill only now have yet to send a sample.
            awaited.update([n for n, theirs in places.items() if theirs > place and n not in heard])
        if felt:
            self._outdated = True
            self._unsettle(announced=moved)
        self._station.defer(self.resume)

    def _below(self) -> tuple[int, ...]:
        if self._known_below is None:
            place, places = self._slope.place, self._slope.places
            self._known_below = tuple([n for n, theirs in places.items() if place > theirs > TREE])
        return self._known_below

    def _unsettle(self, *, announced: bool) -> None:
        station = self._station
        if announced or not self.pending:
            if not announced:
                station.send(Stale(), self._below())
            self.pending = True
            self._told.clear()
            # Time for the neighbours that the same change has moved to say so.
            self._ready_at = station.tick + self._hold_down
            station.after(self._hold_down, self.resume)

    def _hear_stale(self, heard: list[Heard[Message]]) -> None:
        place, places = self._slope.place, self._slope.places
        if place > TREE and (senders := [x.sender for x in heard if places.get(x.sender, TREE) > place]):
            self._awaited.update(senders)
            self._unsettle(announced=False)

    def _hear_sample(self, heard: list[Heard[Message]]) -> None:
        place, places = self._slope.place, self._slope.places
        for packet in heard if place > TREE else ():
            if places.get(sender := packet.sender, TREE) > place:
                self._awaited.discard(sender)
                if type(body := packet.body) is Sample:
                    self._heard[sender], self._outdated = body, True
        self._station.defer(self.resume)

    def _hear_aside(self, sender: int, aside: Aside) -> None:
        self._asides[sender] = aside
        self._station.defer(self.resume)

    def resume(self) -> None:
        """Send what is owed, unless more is to come."""
        station = self._station
        if station.tick < self._ready_at:
            return
        if self._awaited and not station.neighbours.keys().isdisjoint(self._awaited):
            return
        if not TREE < self._slope.place < (inf, 0):
            return
        self.pending = False
        if self._outdated:
            self._outdated = False
            if (sample := self._gather()) != self._downhill:
                self._downhill = sample
                self._holders.clear()
                self._told.clear()
        if owed := tuple(filterfalse(self._told.__contains__, self._below())):
            if self._holders:
                station.send(self._downhill, tuple(filterfalse(self._holders.__contains__, owed)))
                station.send(Unchanged(), tuple(filter(self._holders.__contains__, owed)))
            else:
                station.send(self._downhill, owed)
            self._told.update(owed)
            self._holders.update(owed)
        self.sample = self._look_sideways() if len(station.neighbours) <= _SPARSE else self._downhill
        self._settled()

    def _gather(self) -> Sample:
        station = self._station
        weights, reads = station.neighbours, station.node.reads[station.item]
        samples = [
            (sample, weights[n]) for n, sample in self._heard.items() if sample.readers and n in weights
        ]
        if reads > 0:
            if self._priority is None:
                self._priority = draw_priority(station.node.seed, station.item, reads)
            samples.append((Sample(((self._priority, reads, self._slope.place[0]),)), 0.0))
        return merge(samples, self._size)

    def _look_sideways(self) -> Sample:
        """The sample with the readers of nodes beside this one. None of those are passed downhill."""
        place, places, weights = self._slope.place, self._slope.places, self._station.neighbours
        beside = [neighbour for neighbour in weights if places.get(neighbour) == place]
        if not beside:
            return self._downhill
        heard = [(self._asides[n].samples, weights[n]) for n in beside if n in self._asides]
        views = [self._downhill]
        for step in range(_STEPS_SIDEWAYS):
            parts = [(views[0], 0.0), *((theirs[step], weight) for theirs, weight in heard)]
            if step not in self._merged or self._merged[step][0] != parts:
                self._merged[step] = parts, merge(parts, self._size)
            views.append(self._merged[step][1])
        if (aside := Aside(tuple(views[:-1]))) != self._aside:
            self._aside = aside
            self._told_aside.clear()
        self._station.send(aside, tuple(n for n in beside if n not in self._told_aside))
        self._told_aside.update(beside)
        return views[-1]
