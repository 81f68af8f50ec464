"""The papers' benefit β(v, M) of every node, kept current as caches are added."""

import numpy as np
from numpy.typing import NDArray

from ..topologies.paths import Matrix, blocks
from ..topologies.topology import Floats, Ints


class Benefits:
    """How much the access cost would fall if each node became a cache."""

    def __init__(self, matrix: Matrix, reads: Floats, first: int) -> None:
        self._matrix, self._reads = matrix, reads
        self.distance = matrix[:, first].copy()
        """From each node to its nearest cache."""
        self.benefit = np.zeros(len(reads))
        # Counting the readers that each node would help keeps a benefit of 0 free of rounding error.
        self._helped = np.zeros(len(reads), dtype=np.int64)
        self._count(np.flatnonzero(reads), np.zeros_like(self.distance), self.distance, 1)

    @property
    def access(self) -> float:
        return float((self._reads * self.distance).sum())

    def add(self, cache: int) -> None:
        """Only the readers that the new cache serves change anyone's benefit."""
        nearer = np.minimum(self.distance, self._matrix[:, cache])
        self._count(np.flatnonzero((nearer < self.distance) & (self._reads > 0)), nearer, self.distance, -1)
        self.distance = nearer
        self.benefit = np.where(self._helped > 0, np.maximum(self.benefit, np.finfo(float).tiny), 0.0)

    def best(self, cost: Floats, allowed: NDArray[np.bool_]) -> int | None:
        """The allowed node with most benefit per unit of cost, the first of equals; None if none has any."""
        candidates = np.flatnonzero(allowed & (self.benefit > 0) & (cost > 0))
        if len(candidates) == 0:
            return None
        return int(candidates[np.argmax(self.benefit[candidates] / cost[candidates])])

    def _count(self, readers: Ints, low: Matrix, high: Matrix, sign: int) -> None:
        """Counts what each node saves these readers on the stretch of their way from `low` to `high`."""
        for block in blocks(readers, len(self._reads)):
            rows, near, far = self._matrix[block], low[block, None], high[block, None]
            self.benefit += sign * np.einsum("i,ij->j", self._reads[block], far - rows.clip(near, far))
            self._helped += sign * ((near <= rows) & (rows < far)).sum(axis=0)
