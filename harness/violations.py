"""What a checker has found wrong."""

from collections import Counter

_MOST_OF_A_KIND = 3


class Violations(list[str]):
    """The first few of each kind, since one cause tends to break a check at every tick."""

    def __init__(self) -> None:
        super().__init__()
        self._counts: Counter[str] = Counter()

    def add(self, tick: int, kind: str, text: str) -> None:
        """Note one."""
        self._counts[kind] += 1
        if self._counts[kind] <= _MOST_OF_A_KIND:
            self.append(f"tick {tick}: {kind}: {text}")
