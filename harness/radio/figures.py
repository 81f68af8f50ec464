"""The result's `radio`. It follows from the problem, the final placement and the trace's `Metered` record."""

from typing import NamedTuple

import numpy as np

from ...problems import Freshness, Placement, Problem
from ...runtime.radio.tally import Use
from ...topologies.errors import counted
from ...topologies.topology import Floats, Topology
from ..record import Record
from ..trace import Metered
from .drain import around, hops_of, idle_drain, load, traffic_drain
from .meter import charges

_DAY = 86_400


class Energy(Record):
    """Joules, by what the radio did."""

    sending: float
    """Sending frames, and listening for their acknowledgements."""
    receiving: float
    """Hearing frames that were meant for the node, and acknowledging them."""
    overhearing: float
    """Hearing frames that were meant for others."""
    listening: float
    """Listening in slots in which no neighbour sent."""

    @property
    def joules(self) -> float:
        """All four together."""
        return self.sending + self.receiving + self.overhearing + self.listening


class RadioFigures(Record):
    """What a run took on its radio, and how long its placement would let the batteries last."""

    frames: int
    """The data frames sent, repeats included."""
    largest_packet: int
    """In bytes."""
    collisions: int
    """How often frames overlapped at a listening node for which one of them was meant."""
    dropped: int
    """The packets that a queue had no room for."""
    slotframe: int
    """The slots of the schedule; 1 under `shared`."""
    seconds: float
    """How long the run would take on the air."""
    joules: float
    """What all radios spent in that time, the servers' included."""
    hungriest_node: str | None
    """Servers aside, the node that spent most in the run, or whose battery was the first to empty in it."""
    lifetime_days: float | None
    """Until the first battery is empty, under the final placement, the demand and the protocol's upkeep. If
    one emptied during the run, it is the time until then. None without `battery`."""
    uncached_lifetime_days: float | None
    """The same for the network as it began, with no caching and no upkeep."""
    dies_first: str | None
    """The node whose battery ends `lifetime_days`."""
    payback_seconds: float | None
    """How long the placement takes to save the energy that placing it cost; None if it saves none."""
    emptied: list[str]
    """The nodes whose batteries emptied during the run, in order."""
    energy: Energy
    """The parts of `joules`."""
    nodes: dict[str, Energy]
    """Each node's own."""


class _Outlook(NamedTuple):
    """The steady state after a run, in nanocoulombs a second for each node."""

    topology: Topology
    drain: Floats
    saving: float = 0.0
    notes: tuple[str, ...] = ()


def radio_figures(
    start: Problem, record: Metered, end: Problem | None, placement: Placement | None
) -> tuple[RadioFigures, list[str]]:
    """The figures, and what to tell the user of them."""
    profile, tally, ids = record.profile, record.tally, start.topology.nodes
    slotframe = record.slotframe * profile.slot / 1000
    joules = charges(record) * profile.voltage / 1e9
    servers = {ids[home] for home in start.homes}
    emptied = [ids[node] for node, _ in record.emptied]

    outlook = uncached = None
    if isinstance(start, Freshness):
        outlook = _sensing(start, record)
    else:
        if end is not None and placement is not None:
            outlook = _placed(start, record, end, placement)
        if profile.capacity is not None:
            drain = traffic_drain(profile, start.topology, hops_of(start, start.uncached()))
            uncached = _Outlook(start.topology, drain + idle_drain(profile, start.topology, record.slotframe))
    dies_first, lifetime = _lifetime(outlook, servers, profile.capacity)
    if emptied:
        dies_first, lifetime = emptied[0], record.emptied[0][1] * slotframe / _DAY
    figures = RadioFigures(
        frames=tally.frames,
        largest_packet=tally.largest_packet,
        collisions=tally.collisions,
        dropped=sum(use.dropped for use in tally.nodes.values()),
        slotframe=record.slotframe,
        seconds=round(record.slotframes * slotframe, 6),
        joules=float(joules.sum()),
        hungriest_node=emptied[0] if emptied else _most(start.topology, joules.sum(axis=1), servers),
        lifetime_days=lifetime,
        uncached_lifetime_days=_lifetime(uncached, servers, profile.capacity)[1],
        dies_first=dies_first,
        payback_seconds=tally.placing / outlook.saving if outlook and outlook.saving > 0 else None,
        emptied=emptied,
        energy=_energy(joules.sum(axis=0)),
        nodes={name: _energy(row) for name, row in zip(ids, joules, strict=True)},
    )
    return figures, [*_notes(figures, record, ids), *(outlook.notes if outlook else ())]


def _energy(row: Floats) -> Energy:
    return Energy(**dict(zip(Energy.model_fields, row.tolist(), strict=True)))


def _most(topology: Topology, amounts: Floats, servers: set[str]) -> str | None:
    """The first node with the greatest amount, servers aside. Rounding keeps ties the same on any machine."""
    rounded = amounts.astype(np.float32).tolist()
    others = [node for node, name in enumerate(topology.nodes) if name not in servers]
    return topology.nodes[max(others, key=rounded.__getitem__)] if others else None


def _lifetime(
    outlook: _Outlook | None, servers: set[str], capacity: float | None
) -> tuple[str | None, float | None]:
    if outlook is None or capacity is None:
        return None, None
    node = _most(outlook.topology, outlook.drain, servers)
    drain = 0.0 if node is None else float(outlook.drain[outlook.topology.index(node)])
    return (node, capacity / drain / _DAY) if drain > 0 else (None, None)


def _placed(start: Problem, record: Metered, end: Problem, placement: Placement) -> _Outlook:
    profile, topology = record.profile, end.topology
    hops = hops_of(end, placement)
    uses = [record.tally.nodes.get(start.topology.index(name), Use()) for name in topology.nodes]
    own, heard = np.array([(use.upkeep, use.upkeep_heard) for use in uses], dtype=float).T
    # Timers count ticks, and once the caches stand, a tick is one slotframe.
    seconds = (
        max(record.tick - record.upkeep_from, record.upkeep_from) * record.slotframe * profile.slot / 1000
    )
    active = traffic_drain(profile, topology, hops) + (own + around(topology, heard)) / seconds
    uncached = traffic_drain(profile, topology, hops_of(end, end.uncached()))
    saving = float(uncached.sum() - active.sum())
    shares = load(profile, topology, record.slotframe, hops)
    notes: tuple[str, ...] = ()
    if shares.max() > 1:
        notes = (
            f"with a period of {profile.period:g} seconds, the demand needs {shares.max():.3g} times the "
            f"air time that node {topology.nodes[int(shares.argmax())]!r} has, so the estimates of "
            "lifetime and payback describe a network that cannot keep up; raise radio.period",
        )
    drain = active + idle_drain(profile, topology, record.slotframe)
    return _Outlook(topology, drain, saving if saving > 1e-9 * uncached.sum() else 0.0, notes)


def _sensing(problem: Freshness, record: Metered) -> _Outlook | None:
    """A freshness run is its own steady state: its frames are spread over the time that its readings span."""
    profile, topology, times = record.profile, problem.topology, problem.readings.times
    if times[-1] <= times[0]:
        return None
    busy = np.array([record.tally.nodes.get(node, Use()).busy for node in range(len(topology))])
    active = charges(record)[:, :3].sum(axis=1) - busy * profile.listening
    return _Outlook(
        topology, active / (times[-1] - times[0]) + idle_drain(profile, topology, record.slotframe)
    )


def _notes(figures: RadioFigures, record: Metered, ids: tuple[str, ...]) -> list[str]:
    profile, uses = record.profile, record.tally.nodes
    notes: list[str] = []
    if figures.dropped:
        worst = max(uses, key=lambda node: uses[node].dropped)
        notes.append(
            f"the channel could not carry {counted(figures.dropped, 'packet')}: the queue of node "
            f"{ids[worst]!r} dropped {uses[worst].dropped:,}. A queue holds "
            f"{counted(profile.queue, 'frame')} (radio.queue), and the largest packet needs "
            f"{profile.frames(figures.largest_packet):,}"
        )
    if figures.emptied:
        notes.append(
            f"{counted(len(figures.emptied), 'node')} crashed with an empty battery; the first was "
            f"{figures.emptied[0]!r}, after {(figures.lifetime_days or 0) * _DAY:.4g} seconds"
        )
    return notes
