"""What the agents of a freshness run are told before it."""

from math import ceil

from ...problems import Freshness
from ...protocol.agent import Node
from ...protocol.parameters import Settings
from ...protocol.sensing import Equipment, FreshnessTerms, Timetable
from ...runtime.noise import Noise, mix
from ...topologies.errors import InputError
from ..configuration import node_of

_MOST_TICKS = 10**9


def timetable_of(problem: Freshness, noise: Noise, settings: Settings) -> Timetable:
    """Instants as long as an operator would make them, for this network's depth and radio."""
    depth = int(problem.hops([problem.server]).max()) + 1
    # Faults lead to detours, and a survey under loss finds a longer way back than the shortest.
    hops = 2 * depth * (2 if settings.reliable else 1)
    trip = hops * (1 + noise.longest_delay)
    if settings.reliable:
        loss = max([noise.loss, *(loss for *_, loss in noise.links if loss < 1)])
        trip += settings.retry * (ceil(hops * loss / (1 - loss)) + settings.patience)
    timetable = Timetable(3 * trip, trip, 3 * trip, problem.readings.times.tolist())
    if timetable.end > _MOST_TICKS:
        raise InputError(
            f"{len(timetable.times):,} instants of {timetable.length:,} ticks each are past the limit of "
            f"{_MOST_TICKS:,} ticks; use fewer readings, or less loss or delay"
        )
    return timetable


def freshness_terms(problem: Freshness, timetable: Timetable, *, fallible: bool) -> FreshnessTerms:
    """The problem's constants."""
    return FreshnessTerms(
        timetable=timetable,
        first_user=len(problem.topology),
        fallible=fallible,
        tolerance=problem.tolerance,
        period=problem.period,
        heartbeat=problem.heartbeat,
        energy_budget=problem.energy_budget,
        send=problem.energy.joules(sent=1, received=0),
        receive=problem.energy.joules(sent=0, received=1),
        sensing=problem.energy.sensing,
        real_sizes=problem.energy.real_sizes,
    )


def nodes_of(problem: Freshness, seed: int) -> list[Node]:
    """The network's nodes, and then the users, each wired to the server."""
    size, server, sensors = len(problem.topology), problem.server, problem.sensors
    series = dict(zip(sensors, problem.readings.values, strict=True))
    nodes = [node_of(problem, address, seed) for address in range(size)]
    for node in nodes:
        node.links = dict.fromkeys(node.links, 1.0)
        readings = series[node.address].astype("<f8").tobytes() if node.address in series else b""
        node.equipment = Equipment(readings, None if node.address == server else problem.battery)
    for address, user in enumerate(problem.users, size):
        nodes[server].links[address] = 1.0
        watches = tuple(sensors[row] for row in user.sensors)
        nodes.append(
            Node(
                address=address,
                links={server: 1.0},
                reads=(0.0,),
                writes=(0.0,),
                storage=0.0,
                capacity=0.0,
                seed=mix(mix(seed) + address),
                equipment=Equipment(watches=watches, aggregate=user.aggregate, queries=user.queries.tolist()),
            )
        )
    return nodes
