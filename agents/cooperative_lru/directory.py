"""The closing reads of many items at once, where a data centre stands behind the caches."""

from collections.abc import Mapping

from ...protocol.cooperative_lru import ORIGIN_VERSION, Fetch, Holdings, Values, Wants, origin_value
from ...protocol.events import Got, Served
from ...protocol.traffic import DATA_CENTRE
from ..stack.serving import Found
from ..stack.station import Station


class Directory:
    """Learns the way to the nearest copy of every item, then reads along those ways."""

    def __init__(self, station: Station, held: Mapping[int, int]) -> None:
        self._station = station
        self._held = held
        self._origin = station.parameters.terms.origin_distance or 0.0
        self._distances: list[float] = []
        self._ways: dict[int, int] = {}
        """The next hop, for each item that is nearer than the data centre."""
        self._news: set[int] = set()
        self._ticket = 0
        self._askers: dict[int, list[int]] = {}
        self._wants: dict[int, list[int]] = {}
        self._values: dict[int, list[tuple[int, int, float]]] = {}
        station.on(Holdings, self._hear_holdings)
        station.on(Fetch, self._hear_fetch)
        station.on(Wants, self._hear_wants)
        station.on(Values, self._hear_values)

    def from_origin(self, item: int) -> int:
        """Fetch an item from the data centre."""
        return self._station.parameters.origin.get(item) or origin_value(item)

    def way(self, item: int) -> int | None:
        """The next hop to an item's nearest copy, as last learned."""
        return self._ways.get(item)

    def find(self, item: int, no_way: bool) -> Found | None:
        """Answer a read of `[traffic]`. It changes no cache, since the node's own stream fills them."""
        if item in self._held:
            self._station.emit(Served(ORIGIN_VERSION), item)
            return self._held[item], self._station.address
        return (self.from_origin(item), DATA_CENTRE) if no_way else None

    def _hear_holdings(self, sender: int, heard: Holdings) -> None:
        station = self._station
        if station.first(Holdings):
            self._distances = [
                0.0 if i in self._held else self._origin for i in range(len(station.node.reads))
            ]
            self._ways = dict.fromkeys(self._held, station.address)
            self._news = set(self._held)
            station.defer(self._announce)
        weight, distances = station.neighbours.get(sender, 0.0), self._distances
        for item, distance in heard.items:
            if distance + weight < distances[item]:
                distances[item], self._ways[item] = distance + weight, sender
                self._news.add(item)
        if self._news:
            station.defer(self._announce)

    def _announce(self) -> None:
        self._station.send(Holdings([(i, self._distances[i]) for i in sorted(self._news)]))
        self._news.clear()

    def _hear_fetch(self, _: int, fetch: Fetch) -> None:
        station = self._station
        if station.flood(fetch):
            self._ticket, self._askers = fetch.ticket, {}
            self._hear_wants(
                station.address, Wants([i for i, reads in enumerate(station.node.reads) if reads])
            )

    def _hear_wants(self, sender: int, wants: Wants) -> None:
        for item in wants.items:
            if item in self._held:
                self._station.emit(Served(ORIGIN_VERSION), item)
                self._pass(item, self._held[item], 0.0, [sender])
            elif item not in self._ways:
                self._pass(item, self.from_origin(item), self._origin, [sender])
            elif item in self._askers:
                self._askers[item].append(sender)
            else:
                self._askers[item] = [sender]
                self._wants.setdefault(self._ways[item], []).append(item)
        self._station.defer(self._flush)

    def _hear_values(self, sender: int, values: Values) -> None:
        weight = self._station.neighbours[sender]
        for item, value, distance in values.items:
            self._pass(item, value, distance + weight, self._askers.pop(item, []))
        self._station.defer(self._flush)

    def _pass(self, item: int, value: int, distance: float, askers: list[int]) -> None:
        for asker in askers:
            if asker == self._station.address:
                self._station.emit(Got(self._ticket, ORIGIN_VERSION, value, distance), item)
            else:
                self._values.setdefault(asker, []).append((item, value, distance))

    def _flush(self) -> None:
        for neighbour, items in self._wants.items():
            self._station.send(Wants(items), neighbour)
        for neighbour, values in self._values.items():
            self._station.send(Values(values), neighbour)
        self._wants, self._values = {}, {}
