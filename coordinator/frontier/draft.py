"""A draft of the update tree: the ledger's links, to be extended and exchanged for cheaper ones."""

from ...protocol.frontier import Step
from ..ledger import Ledger


class Draft:
    """Each cache's anchor and charge. The ledger is not touched."""

    def __init__(self, ledger: Ledger, home: int) -> None:
        self._home = home
        self.links = {node: (entry.anchor, entry.charge) for node, entry in ledger.entries.items()}

    def __contains__(self, node: int) -> bool:
        return node == self._home or node in self.links

    def _upwards(self, node: int) -> list[int]:
        way = [node]
        while way[-1] in self.links and len(way) <= len(self.links):
            way.append(self.links[way[-1]][0])
        return way

    def _between(self, one: int, other: int) -> tuple[list[int], list[int]]:
        """The caches on the way from each of two up to where the ways meet; none if they do not."""
        first, second = self._upwards(one), self._upwards(other)
        if first[-1] != self._home or second[-1] != self._home:
            return [], []
        while first and second and first[-1] == second[-1]:
            del first[-1], second[-1]
        return first, second

    def dearest(self, one: int, other: int) -> float:
        """The largest charge on the tree's way between two caches."""
        return max((self.links[node][1] for side in self._between(one, other) for node in side), default=0.0)

    def exchange(self, link: Step) -> float:
        """Put this link in place of the dearest on the loop that it closes, and return what that saves."""
        one, other, charge = link
        dearest = self.dearest(one, other)
        if dearest <= charge:
            return 0.0
        first, second = self._between(one, other)
        if all(self.links[node][1] < dearest for node in first):
            first, other = second, one
        # Updates now flow the other way, from the new link up to the one that goes.
        new = (other, charge)
        for node in first:
            old = self.links[node][1]
            self.links[node], new = new, (node, old)
            if old == dearest:
                break
        return dearest - charge
