"""How a run is hosted. Under the lockstep clock none of it changes the outcome."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..broker.address import locate
from ..topologies import InputError, limits
from .control import Harness, Summary
from .mqtt.topics import DEFAULT_PREFIX, check_prefix

if TYPE_CHECKING:
    from .programs.host import ProgramHost

MOST_LOCAL_WORKERS = 256
MOST_REMOTE_WORKERS = 4096
MOST_WORKERS_TIMES_NODES = {"sim": 20_000_000, "mqtt": 500_000_000}
"""Every worker is told the region of every node, and under `sim` all are in one process."""
LONGEST_FLEET_NAME = 64
DEFAULT_FLEET = "default"

# Below this, a further worker's round trips cost more than its core gives.
_NODES_PER_WORKER = 500


@dataclass(frozen=True, kw_only=True)
class Hosting:
    """Where the agents run, and what carries their messages."""

    transport: Literal["mqtt", "sim"] = "mqtt"
    workers: int | None = None
    """Worker processes on this machine. None: by network size and cores, or 0 beside remote ones."""
    broker: str | None = field(default=None, repr=False)
    """The broker's URL, which may hold a password. None starts the embedded broker."""
    fleet: str = DEFAULT_FLEET
    """The name under which remote workers find the run."""
    topic_prefix: str = DEFAULT_PREFIX
    """The levels with which every topic begins."""
    remote_workers: int = 0
    connections: Literal["worker", "node"] = "worker"
    clock: Literal["lockstep", "wall"] = "lockstep"
    plugins: tuple[str, ...] = ()
    """The modules that workers on this machine load."""
    wait: float = 30.0
    """Seconds that remote workers have to join, and an external node to reply."""
    tick_seconds: float = 0.01
    """The length of a tick of the wall clock."""
    tap: bool = False
    """Whether to publish every transmission as JSON as well."""
    patience: float = 15.0
    """Seconds of silence after which a worker is replaced, or the broker given up."""
    program: tuple[str, ...] = ()
    """The words of the command that plays each node."""
    external: tuple[str, ...] = ()
    """The nodes that MQTT clients play."""
    step_timeout: float = 10.0
    """Seconds that a program has to reply."""
    replies: Path | None = None
    """The saved replies that stand in for programs and clients."""

    def __post_init__(self) -> None:
        _one_of("transport", self.transport, "mqtt", "sim")
        _one_of("connections", self.connections, "worker", "node")
        _one_of("clock", self.clock, "lockstep", "wall")
        _within("remote-workers", self.remote_workers, 0, MOST_REMOTE_WORKERS)
        if self.workers is not None:
            _within("workers", self.workers, 0 if self.remote_workers else 1, MOST_LOCAL_WORKERS)
        _within("wait", self.wait, 0.0, 86_400.0)
        _within("tick-seconds", self.tick_seconds, 0.001, 3600.0)
        _within("patience", self.patience, 2.0, 86_400.0)
        _within("step-timeout", self.step_timeout, 0.01, 86_400.0)
        if self.has_programs and self.clock == "wall":
            raise InputError("a tick waits for every program's reply, so programs need --clock lockstep")
        check_fleet_name(self.fleet)
        check_prefix(self.topic_prefix)
        needs_mqtt = {
            "--broker": self.broker is not None,
            "--remote-workers": self.remote_workers > 0,
            "--connections node": self.connections == "node",
            "--external": bool(self.external),
            "--clock wall": self.clock == "wall",
            "--tap": self.tap,
        }
        for option, given in needs_mqtt.items():
            if given and self.transport == "sim":
                raise InputError(f"{option} needs --transport mqtt")
        if self.broker is not None:
            locate(self.broker)
        elif self.tap:
            raise InputError("--tap needs --broker URL: the embedded broker serves only its own run")
        elif self.remote_workers:
            raise InputError(
                "--remote-workers needs --broker URL: the embedded broker serves only its own run"
            )

    @property
    def has_programs(self) -> bool:
        """Whether the nodes are played from outside."""
        return bool(self.program or self.external or self.replies)

    def regions(self, nodes: int) -> int:
        """Into how many regions a network is cut."""
        if self.workers is not None or self.remote_workers:
            return (self.workers or 0) + self.remote_workers
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return max(1, min(cores, nodes // _NODES_PER_WORKER))


async def host(harness: Harness, hosting: Hosting, programs: "ProgramHost | None" = None) -> list[Summary]:
    """Run a fleet to its end, and return each region's totals."""
    size = min(hosting.regions(harness.nodes), harness.nodes) * harness.nodes
    if size > (most := MOST_WORKERS_TIMES_NODES[hosting.transport]) and not limits.lifted():
        raise InputError(
            f"workers times nodes is {size:,}, past the limit of {most:,}; use fewer workers, "
            f"or {limits.LIFT_ADVICE}"
        )
    if hosting.transport == "sim":
        from .memory import host_in_memory

        return await host_in_memory(harness, hosting.workers or 1, programs)
    from .mqtt.dispatcher import host_over_mqtt

    return await host_over_mqtt(harness, hosting, programs)


def check_fleet_name(name: str) -> None:
    if not 0 < len(name) <= LONGEST_FLEET_NAME or not name.isprintable():
        raise InputError(f"--fleet must be 1 to {LONGEST_FLEET_NAME} printable characters, not {name[:80]!r}")


def _one_of(option: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise InputError(f"--{option} must be {' or '.join(choices)}, not {value!r}")


def _within(option: str, value: object, low: float, high: float) -> None:
    whole = isinstance(low, int)
    if not (isinstance(value, int if whole else int | float) and low <= value <= high):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"--{option} must be {kind} from {low:g} to {high:g}, not {value!r}")
