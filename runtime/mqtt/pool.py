"""Which worker hosts which region: starting workers, admitting remote ones, and replacing the lost."""

import logging
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...broker import BrokerError
from ...broker.channel import Channel
from ...broker.child import Child
from ...broker.connection import Connection
from ...broker.packets import Close, Packet
from ..control import RunError
from ..hosting import Hosting
from .messages import DISMISSED, KILLED, Failed, Finished, Frame, Ready, Stepped, Stretch, read_upward
from .notices import VERSION, Hello
from .proxy import RegionProxy
from .topics import Topics, is_id, new_id
from .worker import SHUT_OUT, WorkerConfig

_log = logging.getLogger(__name__)

_Heard = Ready | Frame | Stepped | Finished | Failed

_MOST_SETBACKS = 5
_SPARE_SECONDS = 2.0
"""How long a lost remote worker's region is offered to others before a process here takes it."""
_START_SECONDS = 60.0


def start_process() -> Child:
    """A worker process, which imports what it needs and then waits to be told its config."""
    return Child(f"{__package__}.process")


@dataclass
class _Worker:
    proxy: RegionProxy
    channel: Channel
    label: str
    process: Child | None
    openings: int
    """Those of the run's own connection, when the worker started."""
    joined: bool = False
    silence: float = 0.0
    backlog: deque[_Heard] = field(default_factory=deque[_Heard])
    """What it has said of ticks that have yet to be ordered. That is lost with it."""


class WorkerPool:
    def __init__(
        self,
        proxies: list[RegionProxy],
        hosting: Hosting,
        topics: Topics,
        connection: Connection,
        packet_bytes: int,
    ) -> None:
        self.restored = 0
        self.must_rewind = False
        """Whether a region was lost whose past input is no longer kept."""
        self.proxies = proxies
        self._packet_bytes = packet_bytes
        self._warned: set[tuple[int, str]] = set()
        self.hosting = hosting
        self._topics = topics
        self._connection = connection
        self._workers: dict[str, _Worker] = {}
        self._vacant = dict.fromkeys(proxies[: hosting.remote_workers], 0.0)
        """The proxies on offer to remote workers, and for how long they have been."""
        self._ever_taken: set[RegionProxy] = set()
        self._mismatch = ""

    @property
    def vacancies(self) -> int:
        return len(self._vacant)

    @property
    def remote(self) -> list[str]:
        """The ids of the remote workers that have not left."""
        return [name for name, worker in self._workers.items() if worker.process is None]

    def assign(self, proxy: RegionProxy, process: Child) -> None:
        """Give a region to a process on this machine."""
        name = self._enrol(new_id(), proxy, f"worker {proxy.region} (process {process.pid})", process)
        hosting = self.hosting
        address = self._connection.session.address
        config = WorkerConfig(
            address,
            hosting.topic_prefix,
            hosting.fleet,
            self._topics.run,
            name,
            hosting.patience,
            self._packet_bytes,
        )
        process.tell((config, hosting.plugins))

    def stop_processes(self) -> None:
        for worker in self._workers.values():
            if worker.process:
                worker.process.close()

    def close(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            self._transmit(Close(name, reason))

    def kill(self, number: int) -> None:
        """SIGKILL the worker of a region. One on another machine is asked to do that to itself."""
        proxy = self.proxies[number % len(self.proxies)]
        for name, worker in list(self._workers.items()):
            if worker.proxy is proxy:
                _log.info("killing %s, as the scenario asks", worker.label)
                self._replace(name, KILLED)

    def rewind(self) -> None:
        """Take every region back to before the first tick. Remote workers come back as spares."""
        self.must_rewind = False
        for name in [name for name, worker in self._workers.items() if worker.joined]:
            self._dismiss(name, DISMISSED)
        for proxy in self.proxies:
            proxy.rewind()

    def greet(self, hello: Hello) -> None:
        if not is_id(hello.worker):
            return
        if hello.version != VERSION:
            mismatch = (
                f"the worker on {hello.host[:80]!r} runs {hello.version[:80]!r}, and this run {VERSION!r}"
            )
            if self._vacant and not self._mismatch:
                _log.warning("version mismatch: %s", mismatch)
            self._mismatch = mismatch
            return
        if hello.worker not in self._workers:
            if not self._vacant:
                return self.close([hello.worker], DISMISSED)
            proxy = next(iter(self._vacant))
            del self._vacant[proxy]
            self._enrol(hello.worker, proxy, f"worker {proxy.region} on {hello.host[:80]!r}", None)
        worker = self._workers[hello.worker]
        if not worker.joined:
            _log.log(logging.DEBUG if worker.process else logging.INFO, "%s has joined", worker.label)
            worker.joined, worker.silence = True, 0.0
            worker.channel.packet_bytes = min(self._packet_bytes, hello.packet_bytes)
            worker.proxy.occupy(worker.channel.send)

    def suspect(self, name: str) -> None:
        """A worker's will has come. It may only be reconnecting, so it keeps a third of our patience."""
        if worker := self._workers.get(name):
            worker.silence = max(worker.silence, self.hosting.patience * 2 / 3)

    def hear(self, packet: Packet) -> None:
        worker = self._workers.get(packet.channel)
        if worker is None:
            if is_id(packet.channel) and not isinstance(packet, Close):
                self.close([packet.channel], DISMISSED)
        elif isinstance(packet, Close):
            self._lose(packet.channel, "left")
        else:
            worker.silence = 0.0
            for message in map(read_upward, worker.channel.receive(packet)):
                worker.backlog += message.steps if isinstance(message, Stretch) else [message]
            self._catch_up(worker)

    def catch_up(self) -> None:
        """Every region has its order: count what workers that ran ahead have already said of that tick."""
        for worker in self._workers.values():
            self._catch_up(worker)

    def elapse(self, seconds: float) -> None:
        """Count time in which the broker is known to work, so that silence is the worker's own."""
        for name, worker in list(self._workers.items()):
            worker.silence += seconds
            limit = self.hosting.patience + (0 if worker.joined else _START_SECONDS)
            status = worker.process and worker.process.status
            steady = worker.openings == self._connection.openings
            if status == SHUT_OUT and not worker.joined and steady:
                raise BrokerError(
                    f"the broker at {self._connection.session.address} serves this process but refuses "
                    f"{worker.label}: it may limit the number of connections (max_connections)"
                )
            if status is not None:
                self._lose(name, f"was ended by signal {-status}" if status < 0 else f"exited with {status}")
            elif worker.silence > limit:
                self._lose(name, "fell silent")
            elif worker.channel.stuck:
                raise BrokerError(
                    f"the broker at {self._connection.session.address} keeps losing one message of "
                    f"{worker.label}: it must accept payloads of {worker.channel.packet_bytes} bytes"
                )
            elif worker.joined:
                worker.channel.elapse(seconds)
        for proxy in list(self._vacant):
            self._vacant[proxy] += seconds
            if proxy not in self._ever_taken:
                if self._vacant[proxy] > self.hosting.wait:
                    raise self._missing()
            elif self._vacant[proxy] > _SPARE_SECONDS:
                self._warn_once(
                    proxy, "unwanted", f"no spare worker took region {proxy.region}, so a process here does"
                )
                del self._vacant[proxy]
                self.assign(proxy, start_process())

    def _enrol(self, name: str, proxy: RegionProxy, label: str, process: Child | None) -> str:
        channel = Channel(name, self._transmit, self._packet_bytes)
        self._workers[name] = _Worker(proxy, channel, label, process, self._connection.openings)
        return name

    def _warn_once(self, proxy: RegionProxy, cause: str, text: str) -> None:
        if (proxy.region, cause) not in self._warned:
            self._warned.add((proxy.region, cause))
            _log.warning("%s", text)

    def _transmit(self, packet: Packet) -> None:
        self._connection.send(self._topics.down(packet.channel), self._topics.downward.encode(packet))

    def _catch_up(self, worker: _Worker) -> None:
        while worker.backlog and not worker.proxy.ahead:
            self._pass_on(worker, worker.backlog.popleft())

    def _pass_on(self, worker: _Worker, message: _Heard) -> None:
        if isinstance(message, Failed):
            kind = BrokerError if message.of_broker else RunError
            raise kind(message.error if worker.process else f"{worker.label}: {message.error}")
        self._ever_taken.add(worker.proxy)
        for batches in worker.proxy.hear(message):
            for region, batch in batches.items():
                if not 0 <= region < len(self.proxies):
                    raise RunError(f"{worker.label} sent to region {region}, which does not exist")
                self.proxies[region].deliver(batch)

    def _lose(self, name: str, how: str) -> None:
        worker = self._workers[name]
        worker.proxy.setbacks += 1
        if worker.proxy.setbacks >= _MOST_SETBACKS:
            raise RunError(
                f"{worker.label} {how}, the last of {_MOST_SETBACKS} in a row to be lost at the same tick: "
                "its machine may be out of memory, or an agent may be ending its process"
            )
        self._warn_once(worker.proxy, how, f"{worker.label} {how}; restoring its agents")
        self._replace(name, DISMISSED)

    def _replace(self, name: str, reason: str) -> None:
        self.restored += 1
        self.must_rewind |= not self._workers[name].proxy.restorable
        self._dismiss(name, reason)

    def _dismiss(self, name: str, reason: str) -> None:
        worker = self._workers.pop(name)
        worker.proxy.vacate()
        if worker.process:
            worker.process.close()
            self.assign(worker.proxy, start_process())
        else:
            self.close([name], reason)
            self._vacant[worker.proxy] = 0.0

    def _missing(self) -> RunError:
        hosting = self.hosting
        wanted = min(hosting.remote_workers, len(self.proxies))
        joined = ", ".join(self._workers[name].label for name in self.remote) or "none"
        remedy = (
            f"Version mismatch: {self._mismatch}. Install the same version everywhere"
            if self._mismatch
            else "Start `cachefleet worker` with the same --broker, --fleet and --topic-prefix, "
            "or raise --wait"
        )
        return RunError(
            f"{len(self._vacant)} of {wanted} remote workers missing from fleet {hosting.fleet!r} after "
            f"{hosting.wait:g} s (joined: {joined}). {remedy}"
        )
