"""The moves of a round: who offers what, and which are made.

A node beside the plan bids for its best move: to join, alone or with a path behind it; to take the place of a
member in range; or to close a cycle, which lets the weakest place on that cycle go. Each move has an *owner*,
the member that it hangs on or removes. An owner keeps its best move, which may be to leave with no successor.
"""

from collections.abc import Iterator
from math import inf
from random import Random
from typing import NamedTuple

from ...protocol.vine.packing import Offering, merge_moves, pack, pack_steps, single, total, unpack
from ...protocol.vine.planning import Accept, Bid, Extend, Intent, Moves, Worth
from ...protocol.wire import NOBODY, Heard
from ..stack.station import Station
from .catchment import NO_FLOW, Catchment
from .plan import Plan

# A bid travels only if it would pay at this share of the price.
_BAR = 0.7
# Of two places that are equally weak the deeper counts, since it lies on more short cycles.
_DEEPER = 0.2
_EVEN = 1e-5
# The ticks in which most bids arrive. A move that changes later has to be taken back.
_RIPENING = 3


class Weakest(NamedTuple):
    """A member, or only its link, that could go if the tree below were joined some other way."""

    merit: float = -inf
    loss: float = 0.0
    saving: float = 0.0
    owner: int = NOBODY
    leaves: bool = False


class Standing(NamedTuple):
    """A member's `Worth`, unpacked."""

    loss: float
    captive: float
    saving: float
    needy: int
    weakest: Weakest


class Bidder:
    """Off the plan it bids. On the plan it says what it is worth, and owns moves."""

    def __init__(self, station: Station, plan: Plan, catchment: Catchment) -> None:
        self._station, self._plan, self._catchment = station, plan, catchment
        self._wave = 0
        self._draw = Random(f"{station.node.seed} {station.item}")
        self.terms = Offering(0.0, 0.0, 0.0, 0.0)
        self.standing: Standing | None = None
        self.gain = 0.0
        self._appraised = -1
        self._recovered: dict[int, float] = {}
        self._passing: dict[int, tuple[float, float]] = {}
        """For a member in range, the parts of its captive reads and loss that other neighbours pass to it."""
        self._clear()
        station.on_many(Worth, self._hear_worth)
        station.on(Bid, self._hear_bid)
        station.on(Intent, self._hear_intent)
        plan.decide = self._decide
        station.on(Accept, lambda _, accept: self._accept(accept.owner))
        station.on(Extend, lambda _, __: self._join(extend=catchment.beyond))
        station.gather(Moves, merge_moves)

    def _clear(self) -> None:
        self._standings: dict[int, Standing] = {}
        self._bids: dict[int, tuple[Bid, int]] = {}
        """By owner, the best bid that has come here, and from whom."""
        self._intents: dict[int, float] = {}
        self._spoken = self._extends = self._ripe = False
        self._reported: Bid | None = None
        self._intent = -inf

    def _members(self) -> list[int]:
        plan, weights = self._plan, self._station.neighbours
        return [member for member in plan.branches if member in weights and member in plan.lays]

    def _hear_worth(self, heard: list[Heard[Worth]]) -> None:
        station = self._station
        if self._wave != station.wave:
            self._wave, self.terms = station.wave, Offering(*unpack(heard[0].body.figures)[:4])
            self._clear()
        for packet in heard:
            worth = packet.body
            loss, captive, saving, *weakest = unpack(worth.figures)[4:] or (0.0,) * 6
            place = Weakest(weakest[0], weakest[1], weakest[2], worth.weakest, worth.leaves)
            self._standings[packet.sender] = Standing(loss, captive, saving, worth.needy, place)
        if self._spoken:
            return
        if self._plan.member:
            if self._plan.parent in self._standings:
                self._appraise_member()
        elif (members := self._members()) and all(member in self._standings for member in members):
            self._bid(members)

    def _noise(self) -> float:
        """It is more often in a move's favour, so that moves between equally good plans keep being made."""
        terms = self.terms
        return abs(terms.heat) * terms.price * terms.unit * (2 * self._draw.random() - 1.5)

    def _priced(self, owner: int, leaves: bool, access: float, weight: float) -> Bid:
        terms = self.terms
        if abs(weight) < _EVEN * terms.unit:
            weight = 0.0
        access = access * (1 + 1e-4 * self._draw.random()) + self._noise()
        if terms.price:
            return Bid(owner, leaves, -access - terms.price * weight, access, weight)
        return Bid(owner, leaves, -access / weight if weight > 0 else inf, access, weight)

    def _appraise_member(self) -> None:
        station, plan, terms = self._station, self._plan, self.terms
        self._spoken, me = True, station.address
        below = [plan.branches[child] for child in plan.children]
        needy = sum(branch.detour == inf for branch in below)
        saving = plan.link + total(b.link - (0.0 if b.detour == inf else b.detour) for b in below)
        _, captive, loss = self._catchment.sums()
        weakest = Weakest() if station.is_home else self._weakest()
        self.standing = Standing(loss, captive, saving, needy, weakest)
        figures = pack(*terms, loss, captive, saving, *weakest[:3])
        station.send(Worth(figures, needy, weakest.owner, weakest.leaves))
        station.after(_RIPENING, self._ripen)
        if not (station.is_home or needy or terms.heat < 0) and saving > _EVEN * terms.unit:
            bid = self._priced(me, True, loss, -saving)
            if terms.room < 0 or bid.access * _BAR < 2 * terms.price * saving:
                self._hear_bid(me, bid)

    def _weakest(self) -> Weakest:
        plan, terms, station = self._plan, self.terms, self._station
        above, hops = self._standings[plan.parent], plan.lay.hops if plan.lay else 0
        favour = terms.price * terms.unit * (_DEEPER * hops + 0.05 * self._draw.random())
        places = [above.weakest, Weakest(terms.price * plan.link + favour, 0.0, plan.link, station.address)]
        if plan.parent != station.parameters.homes[station.item] and above.needy == (plan.detour == inf):
            saving = above.saving + (0.0 if plan.detour == inf else plan.detour)
            places.append(
                Weakest(terms.price * saving - above.loss + favour, above.loss, saving, plan.parent, True)
            )
        return max(places)

    def _appraise(self) -> None:
        """What a copy here would save, and for each member, how much of its loss it would make good.

        Reads that come through a neighbour would come here instead. Each is counted at the last neighbour
        that it can reach this node from, so a node's flow is taken off that of the next on its way.
        """
        station, catchment = self._station, self._catchment
        if self._appraised == catchment.changes:
            return
        self._appraised, weights = catchment.changes, station.neighbours
        levels = {n: level for n, level in catchment.levels.items() if n in weights and level.distance < inf}
        levels[station.address], flows = catchment.level, catchment.flows | {station.address: catchment.flow}
        own = {n: flows.get(n, NO_FLOW)[:3] for n in levels}
        for neighbour, level in levels.items():
            if level.hops and level.via in own and (flow := flows.get(neighbour)) is not None:
                reads, captive, loss = own[level.via]
                own[level.via] = reads - flow.reads, captive - flow.captive, loss - flow.loss
        gain, self._recovered, self._passing = 0.0, {}, {}
        for neighbour, (reads, captive, loss) in own.items():
            level = levels[neighbour]
            if not level.hops:
                self._passing[neighbour] = -captive, -loss
                continue
            further = weights.get(neighbour, 0.0) - level.distance
            if further < 0:
                gain -= further * reads
            if further <= 0 or loss > further * captive:
                kept = loss - further * captive if further > 0 else loss
                self._recovered[level.source] = self._recovered.get(level.source, 0.0) + kept
        self.gain = max(gain, catchment.sample(catchment.levels)[0])

    def _bid(self, members: list[int]) -> None:
        self._spoken, terms, catchment = True, self.terms, self._catchment
        if catchment.level.distance == inf:
            return
        self._appraise()
        moves = [(self._priced(*move[:4]), move[4], False) for move in self._moves(members)]
        flow, via = catchment.flow, catchment.level.via
        if catchment.beyond and via in members:
            moves.append((self._priced(via, False, -flow.far_gain, flow.far_distance), via, True))
        room = max(terms.room, 0.0) * (1 + 1e-6)
        moves = [
            move
            for move in moves
            if move[0].weight <= room
            and move[0].access < -terms.price * move[0].weight * (_BAR if move[0].weight > 0 else 1 / _BAR)
        ]
        if moves:
            bid, to, self._extends = max(moves, key=lambda move: move[0].value)
            self._station.send(bid, to)

    def _moves(self, members: list[int]) -> Iterator[tuple[int, bool, float, float, int]]:
        """Each move's owner, whether it leaves, the changes in cost and weight, and the member to tell."""
        station, standings = self._station, self._standings
        weights, home = station.neighbours, station.parameters.homes[station.item]
        members.sort(key=self._plan.order)
        weight, anchor = self._joining(members, NOBODY)
        if self.gain > 0 or weight < 0:
            yield anchor, False, -self.gain, weight, anchor
        if self.terms.heat < 0:
            return
        for member in members:
            if member != home and (weight := self._joining(members, member)[0]) < inf:
                yield member, True, standings[member].loss - self._made_good(member), weight, member
        for member in members:
            place = standings[member].weakest
            others = [
                weights[other]
                for other in members
                if standings[other].weakest.merit < place.merit
                and not (place.leaves and place.owner in (other, self._plan.lays[other].parent))
            ]
            if others:
                access = place.loss - (self._made_good(place.owner) if place.leaves else self.gain)
                yield place.owner, place.leaves, access, min(others) + weights[member] - place.saving, member

    def _made_good(self, member: int) -> float:
        """The gain here, if that member leaves."""
        made_good = self.gain + self._recovered.get(member, 0.0)
        if member in self._passing and member in self._standings:
            standing, (captive, loss) = self._standings[member], self._passing[member]
            captive, loss = standing.captive - captive, standing.loss - loss
            made_good += loss - min(loss, self._station.neighbours[member] * captive)
        return made_good

    def _joining(self, members: list[int], leaver: int) -> tuple[float, int]:
        """The least change in weight if this node joins and `leaver` leaves, and the member to hang on."""
        plan, weights = self._plan, self._station.neighbours
        needy = 0 if leaver == NOBODY else self._standings[leaver].needy
        later = 0.0 if leaver == NOBODY else -self._standings[leaver].saving
        best = inf, NOBODY
        # Members later than the anchor may hang on this node in turn.
        for member in reversed(members):
            if member == leaver:
                continue
            branch, weight = plan.branches[member], weights[member]
            orphaned = plan.lays[member].parent == leaver
            if not needy and not (orphaned and branch.detour == inf):
                best = min(best, (later + weight, member))
            if orphaned and branch.detour == inf:
                needy, later = needy - 1, later + weight
            else:
                later -= max((branch.detour if orphaned else branch.link) - weight, 0.0)
        return best

    def _hear_bid(self, sender: int, bid: Bid) -> None:
        station, known = self._station, self._bids.get(bid.owner)
        if self._wave != station.wave or (known is not None and known[0].value >= bid.value):
            return
        self._bids[bid.owner] = bid, sender
        if bid.owner == station.address:
            station.defer(self._report)
        elif self._plan.parent not in (NOBODY, station.address):
            station.send(bid, self._plan.parent)

    def _ripen(self) -> None:
        self._ripe = True
        self._station.defer(self._report)

    def _report(self) -> None:
        """Tell the coordinator of this member's move. Neighbours may each rely on the other, so only one of
        them leaves, and they are told too."""
        station, own = self._station, self._bids.get(self._station.address)
        if own is None or not self._ripe:
            return
        if (intent := own[0].value if own[0].leaves else -inf) != self._intent:
            self._intent = intent
            station.send(Intent(intent))
        if (move := self._move()) != self._reported:
            for bid, sign in ((self._reported, -1), (move, 1)):
                if bid is not None:
                    steps = [(-bid.access / bid.weight, sign * abs(bid.weight))] if bid.weight else []
                    station.report(Moves(sign * max(-bid.weight, 0.0), pack_steps(steps)))
            self._reported = move

    def _hear_intent(self, sender: int, intent: Intent) -> None:
        if self._plan.member:
            self._intents[sender] = intent.value
            self._station.defer(self._report)

    def _move(self) -> Bid | None:
        own = self._bids[self._station.address][0]
        return None if own.leaves and any(value >= own.value for value in self._intents.values()) else own

    def _decide(self, price: float) -> None:
        """A node has one slot in each tick, and the `Lay` that others wait for gets the first."""
        bid, self._reported = self._reported, None
        if bid is None or (bid.weight and (single(-bid.access / bid.weight) > price) != (bid.weight > 0)):
            return
        self._station.after(1, lambda: self._accept(bid.owner))
        self._plan.leaving = bid.leaves

    def _accept(self, owner: int) -> None:
        if (known := self._bids.pop(owner, None)) is None:
            self._join(extend=self._extends)
        elif known[1] != self._station.address:
            self._station.send(Accept(owner), known[1])

    def _join(self, *, extend: bool) -> None:
        if not self._plan.member:
            if extend := extend and self._catchment.onward != NOBODY:
                self._station.send(Extend(), self._catchment.onward)
            self._plan.join(busy=extend)
