"""Each reader's nearest two caches, kept so that a move is priced from the list of one node.

Throughout, -1 stands for no node. A reader's caches are held as entries of its `Vicinity` list, where the
entry after its last stands for the horizon.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ...topologies.topology import Floats, Ints
from ..compiled import compiled, inner, signed
from ..nearby import Indices, Vicinity


class Service(NamedTuple):
    starts: Ints
    readers: Indices
    entries: Indices
    far: Floats
    """These four are the readers' lists, turned round to go by node."""
    caching: NDArray[np.bool_]
    loss: Floats
    """By node: what its readers would pay more without it."""
    rates: Floats
    nearest: Indices
    first: Floats
    second: Floats
    first_entry: Ints
    second_entry: Ints

    @classmethod
    def of(cls, lists: Vicinity, size: int) -> "Service":
        count, numbers = len(lists.readers), np.arange(len(lists.nodes), dtype=np.int32)
        turned = csr_array((numbers, lists.nodes, lists.starts.astype(np.int32)), shape=(count, size)).tocsc()
        entries = np.zeros((2, count), dtype=np.int64)
        return cls(
            turned.indptr.astype(np.int64), turned.indices, turned.data, lists.far[turned.data],
            np.zeros(size, dtype=bool), np.zeros(size), lists.rates, np.zeros(count, dtype=np.int32),
            np.zeros(count), np.zeros(count), entries[0], entries[1],
        )  # fmt: skip

    def reset(self, lists: Vicinity, caching: NDArray[np.bool_]) -> float:
        """Starts again from these caches, and returns their cost."""
        self.caching[:], self.loss[:], self.nearest[:] = caching, 0, -1
        _serve_all(self, lists)
        return float(self.rates @ self.first)


@compiled
def _serve_all(service: Service, lists: Vicinity) -> None:
    for reader in range(len(service.rates)):
        first = _next_cache(service.caching, lists.nodes, lists.starts[reader], lists.starts[reader + 1])
        second = _next_cache(service.caching, lists.nodes, first + 1, lists.starts[reader + 1])
        _serve(service, lists, reader, first, second)


@inner
def _next_cache(caching: NDArray[np.bool_], nodes: Indices, entry: int, end: int) -> int:
    while entry < end and not caching[nodes[entry]]:
        entry += 1
    return min(entry, end)


@inner
def _serve(service: Service, lists: Vicinity, reader: int, first: int, second: int) -> None:
    rate, end = service.rates[reader], lists.starts[reader + 1]
    if service.nearest[reader] >= 0:
        service.loss[service.nearest[reader]] -= rate * (service.second[reader] - service.first[reader])
    service.first_entry[reader], service.second_entry[reader] = first, second
    service.first[reader] = lists.far[first] if first < end else lists.horizon[reader]
    service.second[reader] = lists.far[second] if second < end else lists.horizon[reader]
    service.nearest[reader] = lists.nodes[first] if first < end else -1
    if first < end:
        service.loss[lists.nodes[first]] += rate * (service.second[reader] - service.first[reader])


@inner
def rise(service: Service, opened: int, closed: int) -> float:
    """By how much the access cost rises if one node starts to cache and another stops."""
    total = service.loss[closed] if closed >= 0 else 0.0
    if opened >= 0:
        for at in range(service.starts[opened], service.starts[opened + 1]):
            reader = service.readers[at]
            kept = service.second[reader] if service.nearest[reader] == closed else service.first[reader]
            total += service.rates[reader] * min(service.far[at] - kept, 0.0)
    return total


@inner
def toggle(service: Service, lists: Vicinity, node: int) -> None:
    """The node starts to cache, or stops."""
    opens = service.caching[node] = not service.caching[node]
    for at in range(service.starts[node], service.starts[node + 1]):
        reader, entry = signed(service.readers[at]), signed(service.entries[at])
        first, second = service.first_entry[reader], service.second_entry[reader]
        if entry > second:
            continue
        if opens:
            first, second = min(first, entry), max(first, entry)
        else:
            first = second if entry == first else first
            second = _next_cache(service.caching, lists.nodes, second + 1, lists.starts[reader + 1])
        _serve(service, lists, reader, first, second)
