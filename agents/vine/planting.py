"""Putting a plan in place. A cache that is in both the old placement and the new one never stops serving."""

from math import inf

from ...protocol.vine.keeping import Freed, Need, Part, Plant, Recall, Weigh
from ...protocol.vine.packing import total
from ..stack.station import Station
from .copy import Copy
from .mending import ROUNDING
from .plan import Plan, Seat


class Planter:
    """Gives back the funds that the plan has no use for here, and takes those that it lacks."""

    def __init__(self, station: Station, plan: Plan, copy: Copy) -> None:
        self._station, self._plan, self._copy = station, plan, copy
        self._seat: Seat | None = None
        self._needs: dict[int, Need] = {}
        self._awaited: set[int] = set()
        station.on(Recall, self._hear_recall)
        station.on(Weigh, self._hear_weigh)
        station.on(Need, self._hear_need)
        station.on(Plant, self._hear_plant)
        station.gather(Freed, lambda parts: [Freed(total(part.funds for part in parts))])

    def _hear_recall(self, _: int, recall: Recall) -> None:
        if self._station.flood(recall) and (freed := self._recall(recall.term, recall.round)):
            self._station.report(Freed(freed))

    def _recall(self, term: int, planned: int) -> float:
        copy, station = self._copy, self._station
        if term <= copy.newest:
            return 0.0
        copy.newest, self._seat = term, self._plan.seat_in(planned)
        if not (copy.held and copy.serves and self._seat and self._seat.parent in station.neighbours):
            return copy.vacate()
        kept = min(copy.funds, copy.charge_for(self._seat.parent))
        freed, copy.funds = copy.funds - kept, kept
        copy.clear_below()
        copy.attach(self._seat.parent, kept)
        return freed

    def _hear_weigh(self, sender: int, weigh: Weigh) -> None:
        station = self._station
        self._recall(weigh.term, weigh.round)
        if self._seat is None or self._seat.parent != sender or self._copy.newest != weigh.term:
            return station.send(Need(0.0, 0.0, inf), sender)
        self._needs, self._awaited = {}, station.neighbours.keys() & self._seat.children
        station.send(weigh, tuple(sorted(self._awaited)))
        self._add_up()

    def _hear_need(self, sender: int, need: Need) -> None:
        if sender in self._awaited:
            self._awaited.remove(sender)
            self._needs[sender] = need
            self._add_up()

    def _add_up(self) -> None:
        if self._awaited or self._seat is None:
            return
        station, holds, needs = self._station, self._copy.funds, self._needs.values()
        charge = 0.0 if station.is_home else self._copy.charge_for(self._seat.parent)
        least = max(charge - holds, 0.0)
        whole = Need(
            least + total(need.lacks for need in needs), holds + total(n.holds for n in needs), least
        )
        if station.is_home:
            station.report(whole)
        else:
            station.send(whole, self._seat.parent)

    def _hear_plant(self, sender: int, plant: Plant) -> None:
        station, copy, seat = self._station, self._copy, self._seat
        if copy.held and not copy.serves:
            copy.vacate()
        funds = copy.funds + plant.funds
        charge = 0.0 if station.is_home else copy.charge_for(sender)
        if seat is None or seat.parent != sender or copy.newest != plant.term or charge > funds * ROUNDING:
            return station.send(Part(), sender)
        copy.write(plant.version, plant.value)
        copy.rank = plant.depth + station.node.seed % 997 / 2000
        if station.is_home:
            copy.term, copy.until = plant.term, plant.until
        else:
            copy.begin(plant.term, sender, plant.until)
            copy.confirm()
        spare, slack = max(funds - charge, 0.0), funds * (ROUNDING - 1)
        for child, need in self._needs.items():
            if need.least <= spare + slack and child in station.neighbours:
                given = need.lacks if need.lacks <= spare + slack else max(spare, need.least)
                spare = max(spare - given, 0.0)
                copy.downlinks[child] = need.holds + given
                station.send(
                    Plant(plant.term, given, plant.until, copy.version, copy.value, plant.depth + 1), child
                )
        copy.funds, self._seat = charge + spare, None
