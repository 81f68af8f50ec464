"""How a network shares its channel: the schedule's length, and what contention looks like from above."""

from functools import reduce
from operator import or_

from msgspec.structs import replace

from ...protocol.radio import Profile
from ...runtime.noise import Noise
from ...topologies.topology import Topology

# The share of frames that the timeouts expect to collide while a wave passes.
_COLLIDING = 0.3
# With this, the timeouts stay within the limits of their settings.
_LONGEST_WAIT = 50_000
_USUAL_FRAMES = 1_000_000


def slots_of(topology: Topology) -> list[int]:
    """A slot for each node that nobody within two hops shares. Those with most neighbours choose first."""
    around = [[node, *topology.neighbours(node)] for node in range(len(topology))]
    slots, taken = [0] * len(around), [0] * len(around)
    for node in sorted(range(len(around)), key=lambda node: -len(around[node])):
        # Each is a set of slots, as bits: those of a node and its neighbours.
        near = reduce(or_, map(taken.__getitem__, around[node]))
        lowest_free = ~near & near + 1
        slots[node] = lowest_free.bit_length() - 1
        for other in around[node]:
            taken[other] |= lowest_free
    return slots


def is_fallible(profile: Profile) -> bool:
    """Whether agents must expect faults of the radio: collisions, or a battery that a run might empty."""
    return (
        profile.mac == "shared" or (profile.capacity or float("inf")) < _USUAL_FRAMES * profile.dearest_slot
    )


def as_noise(profile: Profile, topology: Topology, noise: Noise, *, leaderless: bool) -> Noise:
    """The link faults that would call for the same timeouts as a shared channel does."""
    turn = max(profile.backoff, profile.slots(profile.air(profile.header + profile.payload)), 4)
    # On acknowledged links every neighbour answers a broadcast, and each needs a turn of its own.
    # A peer waits for a reply that may come from several hops away.
    degree = max(len(topology.neighbours(node)) for node in range(len(topology)))
    wait = turn * (6 if leaderless else max(degree, 4))
    wait = min(wait, _LONGEST_WAIT)
    return replace(
        noise,
        loss=1 - (1 - noise.loss) * (1 - _COLLIDING),
        links=[(one, other, 1 - (1 - loss) * (1 - _COLLIDING)) for one, other, loss in noise.links],
        delay=(noise.delay[0], noise.delay[1] + wait),
    )
