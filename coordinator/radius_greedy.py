"""`radius-greedy` at the servers: Algorithms 2 and 3 of the sensor-cloud paper, in the paper's order."""

from math import fsum, inf
from typing import TypeVar

from ..protocol import radius_greedy as say
from ..protocol.coordination import CoordinatorStation, Script, Wave
from ..protocol.messages import Census
from ..protocol.wire import Message
from .base import Coordinator

M = TypeVar("M", bound=Message)

_DROP = -1


def _only(kind: type[M], reports: list[Message]) -> list[M]:
    return [report for report in reports if isinstance(report, kind)]


class RadiusGreedyCoordinator(Coordinator):
    """The first item's coordinator plans for all, anew in each epoch. Each grants its own item's copies."""

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self._has_plan = False

    @property
    def _overtaken(self) -> bool:
        """A first plan is finished whatever happens, so that a network that never rests still gets one."""
        return self.disturbed and self._has_plan

    def begin(self) -> Script[None]:
        if self.station.item:
            return
        for item in range(len(self.station.parameters.homes)):
            yield from self._draft(item)
        overfull = [] if self._overtaken else _only(say.Overfull, (yield Wave([say.Count()])))
        access: dict[int, float] = {}
        for node in sorted(report.node for report in overfull):
            yield from self._relieve(node, access)
        if not self._overtaken:
            self._has_plan = True
            yield Wave([say.Commit()])
            yield Wave([say.Planned()])

    def round(self) -> Script[bool]:
        home = self.station.node.address
        wishes = sorted(wish.node for wish in _only(say.Wish, (yield Wave([say.Enrol()]))))
        if grants := [self.grants.grant(node, home) for node in wishes if node not in self.ledger.entries]:
            yield Wave(grants)
        if len(grants) < len(wishes):
            # The ledger has a cache that the node itself has given up, which a repair will put right.
            self.disturb()
        return False

    def _draft(self, item: int) -> Script[None]:
        """Algorithm 2: a round for each layer, and within one, more reads first."""
        yield Wave([say.FromServer(item=item)])
        depths = _only(Census, (yield Wave([say.Layer(item=item)])))
        for layer in range(1, max((census.depth for census in depths), default=0) + 1):
            if self._overtaken:
                return
            self.count_round()
            wishes = _only(say.Wish, (yield Wave([say.Call(layer)])))
            withdrawn: set[int] = set()
            for wish in sorted(wishes, key=lambda wish: (-wish.reads, wish.node)):
                if wish.node not in withdrawn:
                    reports = yield Wave([say.Choose(wish.node)])
                    withdrawn.update(report.node for report in _only(say.Withdrawal, reports))

    def _relieve(self, node: int, access: dict[int, float]) -> Script[None]:
        """Algorithm 3 at one node: make the cheapest move, or with nowhere to move to, the cheapest drop."""
        if self._overtaken:
            return
        self.count_round()
        sizes, beta = self.station.parameters.sizes, self.station.parameters.terms.beta
        rooms = {room.node: room for room in _only(say.Room, (yield Wave([say.Seek(node)])))}
        if node not in rooms:
            return
        plans = {at: set(room.items) for at, room in rooms.items()}

        def fits(at: int, extra: float) -> bool:
            return fsum([extra, *(sizes[item] for item in plans[at])]) <= rooms[at].capacity * say.SLACK

        def takes(at: int, item: int) -> bool:
            return item not in plans[at] and rooms[at].prices[item] is not None and fits(at, sizes[item])

        def rise(item: int, to: int) -> float:
            price = 0.0 if to == _DROP else rooms[to].prices[item] or 0.0
            return beta * (after[item, to] - access[item]) + price - (rooms[node].prices[item] or 0.0)

        after: dict[tuple[int, int], float] = {}
        for item in sorted(plans[node]):
            if item not in access:
                access[item] = yield from self._access(item, without=_DROP)
            after[item, _DROP] = yield from self._access(item, without=node)
            targets = [at for at in sorted(rooms) if takes(at, item)]
            reports = (yield Wave([say.Trial(at) for at in targets])) if targets else []
            saved = {report.target: report.amount for report in _only(say.Access, reports)}
            after |= {(item, at): after[item, _DROP] - saved.get(at, 0.0) for at in targets}

        orders: list[Message] = []
        while not fits(node, 0.0):
            moves = [
                (item, to) for item, to in after if item in plans[node] and to != _DROP and takes(to, item)
            ]
            options = sorted(moves or [(item, _DROP) for item in plans[node]])
            least = min((rise(*option) for option in options), default=inf)
            near = least + (say.SLACK - 1) * max(abs(least), 1.0)
            item, to = next((option for option in options if rise(*option) <= near), options[0])
            plans[node].remove(item)
            access[item] = after[item, to]
            orders.append(say.Assign(node, item, keep=False))
            if to != _DROP:
                plans[to].add(item)
                orders.append(say.Assign(to, item, keep=True))
        yield Wave(orders)

    def _access(self, item: int, *, without: int) -> Script[float]:
        reports = yield Wave([say.FromCopies(item=item, without=without)])
        return fsum(report.amount for report in _only(say.Access, reports))
