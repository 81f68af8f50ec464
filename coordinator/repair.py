"""Bringing the update tree and the ledger back in line with the network, after a fault.

1. A walk down the tree finds the caches that are still attached.
2. Cut-off caches learn their distance to those. The topmost of each fragment that has not drifted too far
   joins again, and brings the fragment with it. This repeats while it helps.
3. The rest are discarded, and those that do not answer are waited out.
4. Each cache is charged for its path as it now is, nearest the server first, while the budget lasts.
"""

from ..protocol.coordination import CoordinatorStation, Script, Wave
from ..protocol.messages import Claim, Discard, Rejoin, Rescue, Verify
from ..protocol.wire import Message
from .grants import Grants
from .ledger import Ledger


def repair(station: CoordinatorStation, ledger: Ledger, grants: Grants) -> Script[None]:
    """Afterwards the ledger holds exactly the caches that get updates, each at its true charge."""
    attached = yield from _verify(station)
    while ledger.entries.keys() - attached.keys():
        offers = _claims((yield Wave([Rescue()])))
        chosen = _topmost(station, ledger, offers)
        if not chosen:
            break
        yield Wave([Rejoin(node) for node in chosen])
        before, attached = attached, (yield from _verify(station))
        if len(attached) <= len(before):
            break
    yield from grants.end(ledger.entries.keys() - attached.keys(), [Discard()])
    yield from _recharge(station, ledger, grants, attached)


def _claims(reports: list[Message]) -> dict[int, Claim]:
    """Each node's best claim."""
    claims = sorted((r for r in reports if isinstance(r, Claim)), key=lambda c: (-c.distance, c.node))
    return {claim.node: claim for claim in claims}


def _verify(station: CoordinatorStation) -> Script[dict[int, Claim]]:
    return _claims((yield Wave([Verify(station.node.address)])))


def _charge(station: CoordinatorStation, claim: Claim) -> float:
    return claim.distance * station.parameters.terms.update_rate


def _topmost(station: CoordinatorStation, ledger: Ledger, offers: dict[int, Claim]) -> list[int]:
    """The cut-off caches near enough to rejoin, but for those that another would bring along."""
    entries, drift = ledger.entries, station.parameters.settings.drift
    near = {
        node
        for node, offer in offers.items()
        if node in entries and _charge(station, offer) <= drift * entries[node].charge
    }

    def follows_another(node: int) -> bool:
        seen = {node}
        while (node := entries[node].anchor) in offers and node in entries and node not in seen:
            if node in near:
                return True
            seen.add(node)
        return False

    return sorted(node for node in near if not follows_another(node))


def _recharge(
    station: CoordinatorStation, ledger: Ledger, grants: Grants, attached: dict[int, Claim]
) -> Script[None]:
    kept: dict[int, Claim] = {}
    total = 0.0
    for claim in sorted(attached.values(), key=lambda claim: (claim.depth, claim.node)):
        supplied = claim.anchor == station.node.address or claim.anchor in kept
        if supplied and total + _charge(station, claim) <= ledger.allowance:
            kept[claim.node] = claim
            total += _charge(station, claim)
    yield from grants.revoke(sorted(attached.keys() - kept.keys()))

    def rise(claim: Claim) -> float:
        entry = ledger.entries.get(claim.node)
        return _charge(station, claim) - (0.0 if entry is None else entry.charge)

    # Charges that fall are entered first, so that the sum never passes the budget on the way.
    new: list[Message] = []
    unaffordable: list[int] = []
    for claim in sorted(kept.values(), key=rise):
        if claim.node in ledger.entries and rise(claim) <= ledger.remaining:
            ledger.recharge(claim.node, claim.anchor, _charge(station, claim))
        elif claim.node not in ledger.entries and ledger.fits(rise(claim)):
            new.append(grants.grant(claim.node, claim.anchor, _charge(station, claim)))
        else:
            unaffordable.append(claim.node)
    if new:
        yield Wave(new)
    if unaffordable:
        # Another item of this server spent the room meanwhile. Caches below these need measuring again.
        yield from grants.revoke(unaffordable)
        yield from repair(station, ledger, grants)
