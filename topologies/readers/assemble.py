"""From a draft to a topology: which links exist, what they weigh, and a note of all that was assumed."""

from dataclasses import replace
from itertools import chain

import numpy as np

from .. import geometry, limits
from ..errors import InputError, counted, shown
from ..source import Options, note_lookalikes
from ..topology import Floats, Ints, Topology, id_order
from .draft import Draft, some
from .places import Note, notice_degrees


def assemble(draft: Draft, options: Options, note: Note) -> Topology:
    """The network of a draft. Positions without a radius give one without links."""
    notice_degrees(draft, options, note)
    radius = draft.radius if options.radius is None else options.radius
    if draft.within_radius:
        radius = None
    if radius is not None or draft.links is None:
        topology = _from_positions(draft, radius, note)
    else:
        topology = _from_links(draft, draft.links, options, note)
    if options.min_delivery is not None and topology.delivery is None:
        raise InputError("min_delivery is set, but the file has no delivery rates; remove it")
    from_file = draft.weights is not None and radius is None
    topology = replace(topology, weights=_weights(topology, options.weight, from_file, note))
    note_lookalikes(topology.nodes, note)
    for dropped in topology.notes:
        note(dropped)
    return topology


def _sorted_ids(ids: set[str]) -> list[str]:
    limits.at_most(len(ids), limits.NODES, "nodes")
    return sorted(ids, key=id_order)


def _positions(draft: Draft, nodes: list[str]) -> Floats | None:
    if not draft.positions:
        return None
    depth = 3 if any(any(place[2:]) for place in draft.positions.values()) and not draft.geographic else 2
    absent = (np.nan,) * depth
    places = np.array([(*draft.positions.get(name, absent), 0.0)[:depth] for name in nodes], dtype=np.float64)
    for at in np.flatnonzero((abs(places) > limits.AMOUNT).any(axis=1))[:1]:
        raise InputError(f"a coordinate of {shown(nodes[at])} is past the limit of {limits.AMOUNT:g}")
    return places.reshape(-1, depth)


def _from_positions(draft: Draft, radius: float | None, note: Note) -> Topology:
    nodes = _sorted_ids(set(draft.positions))
    positions = _positions(draft, nodes)
    if positions is None:
        raise InputError(
            "no node has a position"
            + ("" if draft.links is None else ", so radius has no meaning; remove it")
        )
    if unplaced := _sorted_ids({*draft.nodes, *chain.from_iterable(draft.links or ())} - set(nodes)):
        note(f"dropped {some(unplaced)} without a position")
    if draft.links:
        note(f"linked the nodes by radius, in place of the file's {counted(len(draft.links), 'link')}")
    pairs = np.empty((0, 2), dtype=np.int64)
    if radius is not None:
        pairs = geometry.pairs_within(positions, radius, draft.geographic)
    if draft.sites:
        site = np.unique([draft.sites[name] for name in nodes], return_inverse=True)[1]
        pairs = pairs[site[pairs[:, 0]] == site[pairs[:, 1]]]
    topology = Topology.from_indices(nodes, pairs)
    return replace(topology, positions=positions, geographic=draft.geographic, radius=radius)


def _from_links(draft: Draft, links: list[tuple[str, str]], options: Options, note: Note) -> Topology:
    limits.at_most(len(links), limits.LINKS, "links")
    nodes = _sorted_ids({*draft.nodes, *chain.from_iterable(links)})
    index = {name: at for at, name in enumerate(nodes)}
    pairs = np.fromiter(map(index.__getitem__, chain.from_iterable(links)), np.int64).reshape(-1, 2)
    weights = np.ones(len(pairs)) if draft.weights is None else np.asarray(draft.weights, dtype=np.float64)
    for at in np.flatnonzero(~((weights >= 0) & (weights <= limits.AMOUNT)))[:1]:
        u, v = map(shown, links[at])
        raise InputError(
            f"the link {u} - {v} has weight {weights[at]:g}; it must be from 0 to {limits.AMOUNT:g}"
        )
    if draft.delivery is not None:
        least = draft.min_delivery if options.min_delivery is None else options.min_delivery
        topology = _from_delivery(nodes, pairs, weights, draft.delivery, least, note)
    else:
        if draft.directed:
            pairs, weights = _fold_directions(pairs, weights, len(nodes), note)
        topology = Topology.from_indices(nodes, pairs, weights)
    if draft.positions and (unplaced := [name for name in nodes if name not in draft.positions]):
        note(f"there is no position for {some(unplaced)}")
    return replace(topology, positions=_positions(draft, nodes), geographic=draft.geographic)


def _codes(pairs: Ints, count: int) -> Ints:
    return pairs[:, 0] * count + pairs[:, 1]


def _fold_directions(pairs: Ints, weights: Floats, count: int, note: Note) -> tuple[Ints, Floats]:
    """Make one link of the two directions, so that neither is reported as a parallel link."""
    order = np.lexsort((weights, _codes(pairs, count)))
    pairs, weights = pairs[order], weights[order].copy()
    codes, back = _codes(pairs, count), _codes(pairs[:, ::-1], count)
    twin = np.minimum(np.searchsorted(codes, back), len(codes) - 1)
    two_way = codes[twin] == back
    down = two_way & (pairs[:, 0] > pairs[:, 1])
    if one_way := int((~two_way).sum()):
        note(f"took {counted(one_way, 'one-way link')} as working both ways")
    if uneven := int((weights != weights[twin])[down].sum()):
        note(f"kept the lighter direction of {counted(uneven, 'link')} whose two weights differ")
    np.minimum.at(weights, twin[down], weights[down])
    return pairs[~down], weights[~down]


def _from_delivery(
    nodes: list[str], pairs: Ints, weights: Floats, rates: Floats, least: float, note: Note
) -> Topology:
    """The links that deliver at least `least`, and something, in both directions."""
    count = len(nodes)
    if loops := int((pairs[:, 0] == pairs[:, 1]).sum()):
        note(f"dropped {counted(loops, 'self-loop')}")
    if unknown := int(np.isnan(rates).sum()):
        note(f"dropped {counted(unknown, 'row')} without a delivery rate")
    usable = (pairs[:, 0] != pairs[:, 1]) & ~np.isnan(rates)
    pairs, weights, rates = pairs[usable], weights[usable], rates[usable]
    ends = np.sort(pairs, axis=1)
    codes, link = np.unique(_codes(ends, count), return_inverse=True)
    slot = 2 * link + (pairs[:, 0] > pairs[:, 1])
    tallies = np.bincount(slot, minlength=2 * len(codes)).reshape(-1, 2)
    means = np.bincount(slot, rates, minlength=2 * len(codes)).reshape(-1, 2) / np.maximum(tallies, 1)
    if (tallies > 1).any():
        note("took the mean of the rates that were measured more than once")
    if not tallies.all(axis=1).any():
        note("no link is listed in both directions: took each rate to hold both ways")
        means[:] = means.max(axis=1, keepdims=True)
    good = (means >= least - 1e-12) & (means > 0)
    kept = good.all(axis=1)
    note(
        f"kept the {counted(int(kept.sum()), 'link')} with a delivery rate of at least {least:g} both ways "
        f"(min_delivery), and dropped {counted(int((good.any(axis=1) & ~kept).sum()), 'one-way link')}"
    )
    lightest = np.full(len(codes), np.inf)
    np.minimum.at(lightest, link, weights)
    topology = Topology.from_indices(nodes, np.column_stack(np.divmod(codes[kept], count)), lightest[kept])
    return replace(topology, delivery=means[kept])


def _weights(topology: Topology, wanted: str | None, from_file: bool, note: Note) -> Floats:
    """`from_file` says that the reader found what was wanted among the file's own measures."""
    if wanted == "hops":
        return np.ones(len(topology.links))
    if wanted == "distance" and topology.positions is not None:
        return _distances(topology, topology.positions, note)
    if wanted is None or from_file:
        return topology.weights
    if wanted == "etx" and topology.delivery is not None:
        return 1 / np.maximum(topology.delivery.prod(axis=1), 1 / limits.AMOUNT)
    lacking = {"distance": "positions", "etx": "delivery rates"}.get(wanted, "such measure of its links")
    raise InputError(f'weight is {shown(wanted)}, but the file has no {lacking}; remove it, or use "hops"')


def _distances(topology: Topology, positions: Floats, note: Note) -> Floats:
    lengths = geometry.lengths(positions, topology.links, topology.geographic)
    unknown = np.isnan(lengths)
    if unknown.any():
        if unknown.all():
            raise InputError('weight is "distance", but no link has a position at both ends; use "hops"')
        guessed = counted(int(unknown.sum()), "link")
        lengths[unknown] = median = np.median(lengths[~unknown])
        note(f"gave the median length, {median:.4g}, to {guessed} with an end that has no position")
    return lengths
