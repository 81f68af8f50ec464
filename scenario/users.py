"""The keys ``users``, ``queries`` and ``energy`` of a freshness problem."""

from collections.abc import Sequence
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from ..problems.freshness import Aggregate, Energy, User
from ..problems.instants import MOST_CELLS, Instants
from ..topologies import limits
from .readings import how_many, pick
from .values import Amount, Positive, Selection, Table, fraction, whole

MOST_USERS = 10_000


class UserKeys(Table):
    sensors: Selection = "100%"
    """The sensors that this user asks for: a percentage or a list of ids."""
    aggregate: Aggregate = "each"
    """What the user wants of their values."""


def _listed(users: Any) -> Any:
    if isinstance(users, dict):
        return [users]
    if not isinstance(users, list | tuple):
        return [{}] * whole(1, MOST_USERS)(users)
    if not 1 <= len(users) <= MOST_USERS:
        raise ValueError(f"list from 1 to {MOST_USERS:,} users")
    return users


Users = Annotated[list[UserKeys], BeforeValidator(_listed)]


def _overhead(value: Any) -> float:
    share = fraction(value) if isinstance(value, str) else value
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
        raise ValueError('write a percentage up to "100%", such as "3%", or a share such as 0.03')
    return float(share)


class EnergyKeys(Table):
    """The paper's Table I, and where that is silent, our choice."""

    transmit: Amount = 7e-9
    """Joules to send a bit."""
    receive: Amount | None = None
    """Joules to receive a bit. By default, the same as `transmit`."""
    sensing: Amount = 5e-9
    """Joules for a second of sensing."""
    delivery: Amount = 0.0
    """Joules to carry a bit between the two tiers of cache."""
    packet_bytes: Positive = 32.0
    """The size of a packet, under `sizes = "fixed"`."""
    sizes: Literal["fixed", "real"] = "fixed"
    """Bill every packet as `packet_bytes`, as the paper does, or for the bytes that it really has."""
    channel_overhead: Annotated[float, BeforeValidator(_overhead)] = 0.0
    """What the channel adds to everything sent and received: a percentage, or a share from 0 to 1."""

    def build(self) -> Energy:
        receive = self.transmit if self.receive is None else self.receive
        prices = self.transmit, receive, self.sensing, self.delivery
        return Energy(*prices, self.packet_bytes, self.channel_overhead, real_sizes=self.sizes == "real")


def draw_users(
    users: Sequence[UserKeys], queries: int | None, readings: Instants, seed: int
) -> tuple[User, ...]:
    """The users, who take turns at so many queries at random instants, or else each ask at every instant."""
    instants, rows = len(readings.times), {name: row for row, name in enumerate(readings.names)}
    stream = [seed, int.from_bytes(b"user")]
    values = 0
    for number, keys in enumerate(users):
        turns = instants if queries is None else len(range(number, queries, len(users)))
        values += how_many(keys.sensors, len(rows)) * max(turns, 1)
    limits.at_most(values, MOST_CELLS, "queries × sensors")
    drawn = None if queries is None else np.random.default_rng(stream).integers(instants, size=queries)
    built: list[User] = []
    for number, keys in enumerate(users):
        names = pick(keys.sensors, readings.names, np.random.default_rng([*stream, number + 1]))
        asks = np.arange(instants) if drawn is None else np.sort(drawn[number :: len(users)])
        built.append(User(f"user {number + 1}", tuple(rows[name] for name in names), keys.aggregate, asks))
    return tuple(built)
