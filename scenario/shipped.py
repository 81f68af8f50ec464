"""The table of the protocols that come with cachefleet."""

from functools import partial

from ..agents.cooperative_lru import CooperativeLru
from ..agents.freshness import policies
from ..agents.freshness.role import role_under
from ..agents.frontier import Frontier
from ..agents.greedy import Greedy, ReadWriteGreedy
from ..agents.greedy_steiner import GreedySteiner
from ..agents.on_path import strategies
from ..agents.on_path.fixed import Fixed
from ..agents.on_path.gain import Gain
from ..agents.peer.peer import Peer
from ..agents.radius_greedy import RadiusGreedy
from ..agents.refine import Refine
from ..agents.vine import Vine
from ..coordinator.cooperative_lru import CooperativeLruCoordinator
from ..coordinator.freshness import FreshnessCoordinator
from ..coordinator.frontier import FrontierCoordinator
from ..coordinator.greedy import Auction
from ..coordinator.greedy_steiner import GreedySteinerCoordinator
from ..coordinator.radius_greedy import RadiusGreedyCoordinator
from ..coordinator.refine import RefineCoordinator
from ..coordinator.vine import VineCoordinator
from ..protocol.cooperative_lru import LRU, LruSettings
from ..protocol.freshness import FRESHNESS, FreshnessSettings
from ..protocol.frontier import FRONTIER, FrontierSettings
from ..protocol.greedy import BIDDING
from ..protocol.greedy_steiner import SPANNING, GreedySteinerSettings
from ..protocol.on_path import ON_PATH, BernoulliSettings, EvictionSettings, FixedSettings, GainSettings
from ..protocol.parameters import Settings
from ..protocol.radius_greedy import RADIUS_GREEDY, RadiusGreedySettings
from ..protocol.refine import REFINE, RefineSettings
from ..protocol.vine import VINE, VineSettings
from .definition import Protocol


def _policy(name: str, policy: type[policies.Policy]) -> Protocol:
    return Protocol(
        name, "freshness", partial(role_under, policy), FreshnessCoordinator, FRESHNESS, FreshnessSettings
    )


def _on_path(name: str, peer: type[Peer], settings: type[Settings] = EvictionSettings) -> Protocol:
    return Protocol(name, "allocation", peer, messages=ON_PATH, settings=settings)


# A problem's first protocol is its default.
SHIPPED = (
    Protocol(
        "greedy-steiner",
        "update-budget",
        GreedySteiner,
        GreedySteinerCoordinator,
        BIDDING + SPANNING,
        GreedySteinerSettings,
    ),
    Protocol("greedy", "update-budget", Greedy, Auction, BIDDING),
    Protocol("frontier", "update-budget", Frontier, FrontierCoordinator, FRONTIER, FrontierSettings),
    Protocol("vine", "update-budget", Vine, VineCoordinator, VINE, VineSettings),
    Protocol("greedy", "read-write", ReadWriteGreedy, Auction, BIDDING),
    Protocol("refine", "read-write", Refine, RefineCoordinator, REFINE, RefineSettings),
    Protocol(
        "radius-greedy",
        "allocation",
        RadiusGreedy,
        RadiusGreedyCoordinator,
        RADIUS_GREEDY,
        RadiusGreedySettings,
    ),
    _on_path("lce", strategies.Lce),
    _on_path("lcd", strategies.Lcd),
    _on_path("prob-cache", strategies.ProbCache),
    _on_path("edge", strategies.Edge),
    _on_path("bernoulli", strategies.Bernoulli, BernoulliSettings),
    _on_path("gain", Gain, GainSettings),
    _on_path("fixed", Fixed, FixedSettings),
    Protocol(
        "cooperative-lru",
        "replicas",
        CooperativeLru,
        CooperativeLruCoordinator,
        LRU,
        LruSettings,
        per_item=False,
    ),
    _policy("adaptive", policies.Adaptive),
    _policy("mean-rate", policies.MeanRate),
    _policy("ttl", policies.Ttl),
    _policy("none", policies.NoCache),
    _policy("on-change", policies.OnChange),
)
