"""The topics of a run. Each holds the run's id, so that no two runs ever meet."""

import re
import secrets
from urllib.parse import quote

from ...broker.packets import Seal

_ID = re.compile("[0-9a-f]{12}")
_LONGEST_LEVEL = 1000


def new_id() -> str:
    """An id for a run or a worker."""
    return secrets.token_hex(6)


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


class Topics:
    """With "+" for the run, they are the wildcards for every run of the fleet."""

    def __init__(self, fleet: str, run: str) -> None:
        self.fleet, self.run = fleet, run
        self._root = f"cachefleet/{quote(fleet, safe='')}/{run}"
        self.status = f"{self._root}/status"
        self.join = f"{self._root}/join"
        self.gone = f"{self._root}/gone"
        self.upward = Seal(f"{run}/up")
        self.downward = Seal(f"{run}/down")

    @property
    def for_dispatcher(self) -> list[str]:
        return [self.status, self.join, self.gone, self.up("+"), f"{self._root}/node/+"]

    def up(self, worker: str) -> str:
        return f"{self._root}/up/{worker}"

    def down(self, worker: str) -> str:
        return f"{self._root}/down/{worker}"

    def node(self, address: int, name: str) -> str:
        """A node's own topic. Whatever its id holds, it is one level and no wildcard."""
        level = quote(name, safe="")
        return f"{self._root}/node/{level if len(level) <= _LONGEST_LEVEL else f'@{address}'}"
