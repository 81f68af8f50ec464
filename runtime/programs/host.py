"""The run's side of its programs: it turns the regions' prompts into lines, and the replies into an order.

Programs belong to the run's own process, and never to a worker. So nothing that crosses the broker starts a
command, and a lost worker costs no program its memory.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

from msgspec import msgpack
from msgspec.structs import replace

from ...broker.address import Address
from ...protocol.program import Reply
from ..changes import Change
from ..control import Harness, Order, Report
from ..mqtt.topics import Topics
from .lines import BadReplyError, Line, Translator

_log = logging.getLogger(__name__)

_CHANGES = msgpack.Decoder(list[Change])

Recorder = Callable[[int, Mapping[str, bytes]], None]
"""Takes a tick, and the replies of some nodes by id."""


class Source(ABC):
    """Where replies come from."""

    @abstractmethod
    async def exchange(self, tick: int, lines: Mapping[int, Line]) -> dict[int, bytes]:
        """Give each of these nodes its line, and return the replies in the same order."""

    @abstractmethod
    def complaint(self, address: int, cause: str) -> Exception:
        """The error for a node's last reply."""

    async def connect(self, address: Address, topics: Topics, patience: float) -> None:  # noqa: B027
        """The run's broker is up."""

    def switch_off(self, address: int) -> None:  # noqa: B027
        """A node has crashed."""


class ProgramHost:
    """Stands between the transport and the harness, which sees a tick only once the programs have replied."""

    def __init__(
        self, translator: Translator, source: Source, record: Recorder | None = None, *, quiet: bool = False
    ) -> None:
        self.source = source
        self._translator, self._record, self._quiet = translator, record, quiet
        self._earlier: list[Report] = []
        """The reports of this tick's first half."""

    async def advance(self, harness: Harness, order: Order, reports: Sequence[Report]) -> Order | None:
        """The order that follows: the programs' replies if any are awaited, and otherwise the harness's."""
        for change in _CHANGES.decode(order.changes) if order.changes and not self._earlier else ():
            for address in change.down:
                self.source.switch_off(address)
        prompts = dict(sorted(each for report in reports for each in report.prompts.items()))
        if not prompts:
            earlier, self._earlier = self._earlier, []
            return harness.advance([*earlier, *reports])
        self._earlier = [replace(report, due=None) for report in reports]
        tick, translator = order.tick, self._translator
        starts = {at: translator.start(tick, at, each.boot) for at, each in prompts.items() if each.boot}
        steps = {at: translator.step(tick, each.step) for at, each in prompts.items() if each.step}
        replies: dict[int, list[Reply]] = {address: [] for address in prompts}
        for lines in filter(None, (starts, steps)):
            texts = await self.source.exchange(tick, lines)
            for address, text in texts.items():
                replies[address].append(self._read(tick, address, text, prompts[address].neighbours))
            if self._record:
                self._record(tick, {translator.nodes[address]: text for address, text in texts.items()})
        return Order(tick, msgpack.encode([Change("replies", replies=replies)]))

    def _read(self, tick: int, address: int, text: bytes, neighbours: list[int]) -> Reply:
        try:
            reply, log = self._translator.reply(text, address, neighbours)
        except BadReplyError as error:
            raise self.source.complaint(address, str(error)) from None
        if log and not self._quiet:
            _log.info("tick %d, node %r: %s", tick, self._translator.nodes[address], log)
        return reply
