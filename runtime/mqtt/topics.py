"""Every topic that a fleet uses. All lie under ``PREFIX/FLEET/``, so one line of an ACL covers them."""

import re
import secrets
from urllib.parse import quote

from ...broker.packets import Seal
from ...topologies import InputError

DEFAULT_PREFIX = "cachefleet"
LONGEST_PREFIX = 128

_ID = re.compile("[0-9a-f]{12}")
_LONGEST_LEVEL = 1000


def new_id() -> str:
    """An id for a run or a worker."""
    return secrets.token_hex(6)


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def check_prefix(prefix: str) -> None:
    if not (prefix.strip("/") and len(prefix) <= LONGEST_PREFIX and prefix.isprintable()):
        problem = f"must be 1 to {LONGEST_PREFIX} printable characters, such as lab/team"
    elif "+" in prefix or "#" in prefix:
        problem = "cannot hold the wildcards + and #"
    elif prefix.startswith("$"):
        problem = "cannot begin with $, which marks a broker's own topics"
    else:
        return
    raise InputError(f"--topic-prefix {problem}; found {prefix[:80]!r}")


def level(text: str, address: int) -> str:
    """A node's id, or other text of a user's, as one level that is no wildcard."""
    quoted = quote(text, safe="")
    return quoted if len(quoted) <= _LONGEST_LEVEL else f"@{address}"


class Topics:
    """Those between a run and its workers hold the run's id, so that no two runs ever meet.

    With "+" for the run, they are the wildcards for every run of the fleet.
    """

    def __init__(self, fleet: str, run: str, prefix: str = DEFAULT_PREFIX) -> None:
        self.fleet, self.run = fleet, run
        self._fleet_root = f"{prefix.rstrip('/')}/{quote(fleet, safe='')}"
        self._run_root = f"{self._fleet_root}/{run}"
        self.everything = f"{self._fleet_root}/#"
        self.status = f"{self._run_root}/status"
        self.join = f"{self._run_root}/join"
        self.gone = f"{self._run_root}/gone"
        # As long as `down`, so that what a limit on packets lets through here passes there too.
        self.probe = f"{self._run_root}/probe/{new_id()}"
        self.upward = Seal(f"{run}/up")
        self.downward = Seal(f"{run}/down")
        self.returning = Seal(f"{run}/back")
        """For what a worker publishes to itself."""

    @property
    def for_dispatcher(self) -> list[str]:
        return [self.status, self.join, self.gone, self.up("+"), f"{self._run_root}/node/+"]

    def is_node(self, topic: str) -> bool:
        return topic.startswith(f"{self._run_root}/node/")

    def up(self, worker: str) -> str:
        return f"{self._run_root}/up/{worker}"

    def down(self, worker: str) -> str:
        return f"{self._run_root}/down/{worker}"

    def external(self, name: str) -> str:
        """Where a client plays a node. Its id is escaped only where MQTT gives a character a meaning."""
        escaped = (
            each if each.isprintable() and each not in "/+#%" else quote(each, safe="") for each in name
        )
        return f"{self._fleet_root}/nodes/{''.join(escaped)}"

    def tap(self, address: int, name: str, kind: str) -> str:
        """Where a node's transmissions of one kind are shown. It is the same in every run."""
        return f"{self._fleet_root}/tap/{level(name, address)}/{level(kind, address)}"

    def node(self, address: int, name: str) -> str:
        """A node's own topic."""
        return f"{self._run_root}/node/{level(name, address)}"
