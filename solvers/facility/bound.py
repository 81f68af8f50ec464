"""A lower bound by Lagrangian relaxation of "each customer is served exactly once".

A customer's multiplier is kept as a distance, its reach: it offers every site weight × (reach − distance).
Sites open where the offers exceed the opening cost, as far as capacity and budget allow. Any reaches give a
valid bound, and the best ones give that of the linear programme.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...topologies.topology import Floats
from ..base import Deadline
from ..compiled import compiled
from .model import Facilities

_MOST_STEPS = 4000
_PATIENCE = 30
_MEMORY = 0.7
"""The part of the last direction that the next one keeps, which damps the subgradient's zigzag."""


class Relaxed(NamedTuple):
    bound: float
    opened: Floats
    """Items by sites: how far each is open, from 0 to 1."""
    served: Floats
    """Items by customers: how many open sites lie within reach."""
    work: int
    value: Floats
    """Items by sites: the opening cost less the offers."""


def relax(model: Facilities, reach: Floats, *, compile_it: bool = True) -> Relaxed:
    """Solves the relaxed problem for these reaches."""
    order, far = model.ranking
    value, served = model.opening.copy(), np.zeros(reach.shape)
    if compile_it:
        offers, pairs = None, _subtract_offers(order, far, model.weight, reach, value)
    else:
        offers = np.maximum(reach[:, None] - model.distance, 0)
        value, pairs = value - np.einsum("ijk,ik->ij", offers, model.weight), offers.size
    if np.isfinite(model.budget):
        opened = _fill(value, model.price, np.array([model.budget]))
    elif (model.capacity < model.size.sum()).any():
        opened = np.ascontiguousarray(_fill(value.T, model.size, _usable(model)).T)
    else:
        opened = (value < 0).astype(np.float64)
    if model.required and not opened.any():
        opened[0, value.argmin()] = 1
    if offers is None:
        _count_served(order, far, model.weight, reach, opened, served)
    else:
        served = np.einsum("ijk,ij->ik", offers > 0, opened)
    bound = (model.weight * np.minimum(reach, model.fallback)).sum() + (
        value[opened > 0] * opened[opened > 0]
    ).sum()
    return Relaxed(float(bound), opened, served, pairs + 10 * reach.size + 20 * value.size, value)


def _usable(model: Facilities) -> Floats:
    """Items of one size fill a site only in whole numbers."""
    size = model.size[0]
    return (
        np.floor(model.capacity / size) * size if size > 0 and (model.size == size).all() else model.capacity
    )


def _fill(value: Floats, load: Floats, room: Floats) -> Floats:
    """A fractional knapsack for each row: how much of each column to take for the least total value."""
    gain = np.minimum(value, 0)
    order = np.argsort(np.divide(gain, load, out=np.full(gain.shape, -np.inf), where=load > 0), axis=1)
    loads = load[order]
    left = room[:, None] - (np.cumsum(loads, axis=1) - loads)
    taken = np.empty(value.shape)
    parts = np.divide(left, loads, out=np.ones(left.shape), where=loads > 0).clip(0, 1)
    np.put_along_axis(taken, order, parts, axis=1)
    return taken * (value < 0)


def quick_bound(model: Facilities, sites: Iterable[Iterable[int]]) -> float:
    """A few steps of `ascend`, aimed at the cost of these sites. A small problem does without numba."""
    if model.weight.size == 0:
        return 0.0
    cells = len(model.weight) * model.distance.size
    steps = int(np.clip(len(model.distance) * 2, 40, 300))
    upper = model.cost(model.plan(sites))
    return ascend(model, upper, 3e8, Deadline(), steps=steps, compile_it=cells > 2e5)[0]


def ascend(
    model: Facilities, upper: float, work: float, deadline: Deadline,
    *, steps: int = _MOST_STEPS, compile_it: bool = True,
) -> tuple[float, Floats]:  # fmt: skip
    """The best bound found within the work, and how often the late relaxations opened each item at each site.

    `upper` is the cost of some plan, which the steps aim at.
    """
    active = model.weight > 0
    reach = np.minimum(model.ranking[1][:, min(1, len(model.distance) - 1)], model.fallback)
    best, best_reach, stalled, stride = 0.0, reach, 0, 1.0
    direction, frequency = np.zeros(reach.shape), np.zeros(model.opening.shape)
    for _ in range(steps):
        relaxed = relax(model, reach, compile_it=compile_it)
        frequency += 0.02 * (relaxed.opened - frequency)
        work -= relaxed.work
        if relaxed.bound > best:
            best, best_reach, stalled = relaxed.bound, reach, 0
        elif (stalled := stalled + 1) == min(_PATIENCE, steps // 12):
            stride, stalled, reach = stride * 0.6, 0, best_reach
            continue
        if model.sharpen(best) >= upper * (1 - 1e-9) or stride < 1e-4 or work < 0 or deadline.passed():
            break
        direction = _MEMORY * direction + (1 - relaxed.served) * active
        direction[(reach >= model.fallback) & (direction > 0)] = 0
        if (norm := (model.weight * direction**2).sum()) < 1e-300:
            break
        reach = (reach + stride * (upper - relaxed.bound) / norm * direction).clip(0, model.fallback)
    return model.sharpen(best), frequency


@compiled
def _subtract_offers(
    order: NDArray[np.int32], far: Floats, weight: Floats, reach: Floats, value: Floats
) -> int:
    pairs = 0
    for item in range(weight.shape[0]):
        for customer in range(weight.shape[1]):
            rate, limit, rank = weight[item, customer], reach[item, customer], 0
            while rate > 0 and rank < far.shape[1] and far[customer, rank] < limit:
                value[item, order[customer, rank]] -= rate * (limit - far[customer, rank])
                rank += 1
            pairs += rank
    return pairs


@compiled
def _count_served(
    order: NDArray[np.int32], far: Floats, weight: Floats, reach: Floats, opened: Floats, served: Floats
) -> None:
    for item in range(weight.shape[0]):
        for customer in range(weight.shape[1]):
            limit, rank, count = reach[item, customer], 0, 0.0
            while weight[item, customer] > 0 and rank < far.shape[1] and far[customer, rank] < limit:
                count += opened[item, order[customer, rank]]
                rank += 1
            served[item, customer] = count
