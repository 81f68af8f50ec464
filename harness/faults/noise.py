"""A scenario's link faults, as the radio takes them, and the timeouts that suit such a radio."""

import math
from typing import Any

from ...protocol.parameters import Settings
from ...runtime.noise import Noise
from ...scenario.faults import Faults
from ...topologies.errors import InputError
from ...topologies.topology import Link, Topology
from .network import ordered

# The chance that a live neighbour misses every one of `patience` tries.
_FALSE_ALARM = 1e-8
_MOST_PATIENCE = 400
# Under the wall clock, frames are late by an amount that no scenario states.
_WALL_DELAY = 3


def noise_of(faults: Faults, topology: Topology) -> Noise:
    """The link faults, by address."""
    own: dict[Link, float] = {}
    if faults.loss == "measured":
        if topology.delivery is None:
            raise InputError('faults.loss is "measured", but the network\'s file has no delivery rates')
        for (one, other), (there, back) in zip(
            topology.links.tolist(), topology.delivery.tolist(), strict=True
        ):
            own[one, other], own[other, one] = 1 - there, 1 - back
    for link in faults.links:
        source, target = (topology.index(end, "the lossy link's node") for end in (link.source, link.target))
        if target not in topology.neighbours(source):
            raise InputError(f"faults.links names {link.source!r} - {link.target!r}, which is not a link")
        own[source, target] = link.loss
        if not link.one_way:
            own[target, source] = link.loss
    bursts = faults.bursts
    return Noise(
        loss=0.0 if faults.loss == "measured" else faults.loss,
        duplicate=faults.duplicate,
        reorder=faults.reorder,
        delay=faults.delay,
        burst_share=bursts.share if bursts else 0.0,
        burst_length=bursts.length if bursts else 1,
        links=[(*link, loss) for link, loss in sorted(own.items())],
    )


def unusable(noise: Noise) -> frozenset[Link]:
    """The links that lose everything in some direction. Nothing can be acknowledged over those."""
    return frozenset(ordered(sender, receiver) for sender, receiver, loss in noise.links if loss >= 1)


def timeouts(noise: Noise, given: dict[str, Any], *, wall: bool) -> dict[str, Any]:
    """Settings as an operator would choose them for this radio; those `given` stand."""
    delay = noise.longest_delay + (_WALL_DELAY if wall else 0)
    retry: int = given.get("retry", 2 * (1 + delay) + 1 + (delay + 1) // 2)
    loss = max([noise.loss, *(loss for *_, loss in noise.links if loss < 1)])
    tries = _tries(1 - (1 - loss) ** 2) + math.ceil(_tries(noise.burst_share) * noise.burst_length / retry)
    patience: int = given.get("patience", min(max(tries, 12 if wall else 4), _MOST_PATIENCE))
    beacon: int = given.get("beacon", 20 * retry)
    detection = Settings(retry=retry, patience=patience, beacon=beacon).detection
    # A lease outlasts the noticing of a fault, so that a cut-off cache can rejoin before it must stop.
    lease = 3 * detection
    return {
        "retry": retry,
        "patience": patience,
        "beacon": beacon,
        "lease": lease,
        "traffic": 4 * beacon,
    } | given


def _tries(failure: float) -> int:
    return math.ceil(math.log(_FALSE_ALARM) / math.log(min(failure, 0.9999))) if failure > 0 else 0
