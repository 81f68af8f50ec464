"""What a placement draws from each node once it stands: an estimate from the demand, with no frame lost."""

from typing import NamedTuple

import numpy as np

from ...problems import Placement, Problem, ReadWrite, UpdateBudget
from ...protocol.radio import Profile
from ...topologies.paths import Forest, shortest_paths
from ...topologies.topology import Floats, Topology


class Hops(NamedTuple):
    """The messages that each node sends and receives in one period of the demand."""

    sent: Floats
    received: Floats


def hops_of(problem: Problem, placement: Placement) -> Hops:
    """A read goes to the nearest copy and its answer comes back. An update crosses each link of its tree."""
    topology, demand = problem.topology, problem.demand
    hops = Hops(np.zeros(len(topology)), np.zeros(len(topology)))
    for item, copies in enumerate(placement.caches):
        if not copies:
            continue
        forest = shortest_paths(topology, copies)
        # A read that is nearer to the data centre leaves the network by another way than the radio.
        inside = forest.distance <= problem.constants.get("origin_distance", np.inf)
        up, down = _towards_copies(forest, demand.reads[item] * inside)
        hops.sent[:] += up + down
        hops.received[:] += up + down
        rate = problem.update_rate if isinstance(problem, UpdateBudget) else 1.0
        if isinstance(problem, ReadWrite):
            up, down = _towards_copies(forest, demand.writes[item])
            hops.sent[:] += up
            hops.received[:] += down
            rate = float(demand.writes[item].sum())
        links = (
            placement.update_links[item] if placement.update_links else problem.update_tree(topology, copies)
        )
        for sender, receiver in links:
            hops.sent[sender] += rate
            hops.received[receiver] += rate
    return hops


def _towards_copies(forest: Forest, messages: Floats) -> tuple[Floats, Floats]:
    """How many of these each node passes towards its copy, and how many it is passed."""
    size, moving = len(messages), np.flatnonzero(forest.parent >= 0)
    sent, received = np.zeros(size), np.zeros(size)
    while messages[moving].any():
        sent[moving] += messages[moving]
        messages = np.bincount(forest.parent[moving], messages[moving], size).astype(float)
        received += messages
    return sent, received


def around(topology: Topology, amounts: Floats) -> Floats:
    """For each node, the sum over its neighbours."""
    one, other = topology.links.T
    size = len(topology)
    return (np.bincount(one, amounts[other], size) + np.bincount(other, amounts[one], size)).astype(float)


def traffic_drain(profile: Profile, topology: Topology, hops: Hops) -> Floats:
    """Each node's nanocoulombs a second for these messages, beyond listening in vain."""
    cost = profile.cost(profile.message, acknowledged=True)
    idle = cost.frames * profile.listening
    sending = cost.sending - (idle if profile.mac == "shared" else 0)
    hearing = (cost.hearing - idle) * around(topology, hops.sent)
    return (sending * hops.sent + hearing + cost.acknowledging * hops.received) / profile.period


def idle_drain(profile: Profile, topology: Topology, slotframe: int) -> Floats:
    """Each node's nanocoulombs a second when nothing is sent."""
    ones = np.ones(len(topology))
    slots = around(topology, ones) if profile.mac == "scheduled" else ones
    return slots * profile.listening / (slotframe * profile.slot / 1000)


def load(profile: Profile, topology: Topology, slotframe: int, hops: Hops) -> Floats:
    """The share that these messages need of each node's slots, or of its duty cycle if that is more."""
    cost = profile.cost(profile.message, acknowledged=True)
    turns = hops.sent if profile.mac == "scheduled" else hops.sent + around(topology, hops.sent)
    slots = turns * cost.frames * slotframe * profile.slot / 1000
    return np.maximum(slots, hops.sent * cost.air / 1e6 / profile.duty_cycle) / profile.period
