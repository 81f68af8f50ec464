"""The faults that a run met, in terms of node ids."""

from collections.abc import Sequence

from ..runtime.changes import Change
from ..topologies.errors import counted, first_few
from .record import Record

MOBILITY = "mobility"
_MOST_NAMED = 10
_WENT_DOWN = {"crash": "crashed", "battery": "ran out of energy", "restart": "went down to restart"}


class Incident(Record):
    """What one fault did. All the steps of `[faults.mobility]` are one entry, at the tick of the first."""

    tick: int
    """When it happened."""
    kind: str
    """The event's `kind`; or `mobility`, or `battery`."""
    down: list[str]
    """The nodes that it switched off."""
    up: list[str]
    """The nodes that it switched on."""
    links_lost: int
    """How many links it took away."""
    links_made: int
    """How many links it made, restored or gave a new weight."""
    moves: int
    """How many times it moved a node."""
    demands: int
    """How many nodes it gave a new demand."""

    def effect(self, *, named: bool = True) -> str:
        """Such as "2 nodes crashed (4, 9)"."""

        def nodes(ids: Sequence[str], deed: str) -> str:
            return f"{counted(len(ids), 'node')} {deed}" + f" ({first_few(ids, _MOST_NAMED)})" * named

        if self.kind == MOBILITY:
            return "nodes began to move" + f" ({counted(self.links_lost, 'link')} broke in all)" * named
        noun = "coordinator" if self.kind == "crash-coordinator" else "node"
        lost = counted(self.links_lost, "link")
        parts = [
            self.down and nodes(self.down, _WENT_DOWN.get(self.kind, "crashed")).replace("node", noun, 1),
            self.up and nodes(self.up, "joined" if self.kind == "join" else "came back"),
            self.moves and f"{counted(self.moves, 'node')} moved",
            self.links_lost and (f"a partition cut {lost}" if self.kind == "partition" else f"{lost} broke"),
            self.links_made and f"{counted(self.links_made, 'link')} came up",
            self.demands and f"the demand of {counted(self.demands, 'node')} changed",
        ]
        *others, last = [str(part) for part in parts if part] or [f"a {self.kind} event had no effect"]
        return f"{', '.join(others)} and {last}" if others else last

    def __str__(self) -> str:
        return f"At tick {self.tick:,}, {self.effect()}."


class Incidents:
    """Collects a run's faults."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = ids
        self.all: list[Incident] = []
        self._mobility: int | None = None

    def add(self, tick: int, change: Change) -> None:
        lost = sum(weight is None for _, _, weight in change.links)
        counts = {
            "links_lost": lost,
            "links_made": len(change.links) - lost,
            "moves": len(change.positions),
            "demands": len(change.reads),
        }
        if change.kind == MOBILITY:
            if self._mobility is not None:
                first = self.all[self._mobility]
                sums = {name: getattr(first, name) + count for name, count in counts.items()}
                self.all[self._mobility] = first.model_copy(update=sums)
                return
            self._mobility = len(self.all)
        down, up = ([self._ids[node] for node in nodes] for nodes in (change.down, change.up))
        self.all.append(Incident(tick=tick, kind=change.kind, down=down, up=up, **counts))
