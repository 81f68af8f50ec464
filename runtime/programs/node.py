"""What a process and an MQTT client have in common as nodes: a line goes in, and one reply comes out."""

import asyncio
from abc import ABC, abstractmethod

from ..control import RunError
from .lines import Line

_LONGEST_QUOTE = 400
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


class Barrier:
    """Opens when every node that was given a line has replied, or when any node fails."""

    def __init__(self) -> None:
        self.waiting: dict[OutsideNode, None] = {}
        self.failure: RunError | None = None
        self._opened: asyncio.Future[None] | None = None

    async def wait(self, seconds: float) -> None:
        """Wait for at most this long, and raise the first failure."""
        if self.waiting and self.failure is None:
            self._opened = asyncio.get_running_loop().create_future()
            await asyncio.wait([self._opened], timeout=seconds)
        self.check()

    def check(self) -> None:
        """Raise the first failure, if there was one."""
        if self.failure is not None:
            raise self.failure

    def leave(self, node: "OutsideNode", failure: RunError | None = None) -> None:
        self.waiting.pop(node, None)
        self.failure = self.failure or failure
        if self._opened and not self._opened.done() and (failure or not self.waiting):
            self._opened.set_result(None)


class OutsideNode(ABC):
    """One node, played outside this process."""

    def __init__(self, label: str, barrier: Barrier) -> None:
        self.reply = b""
        """To the last line; empty until it has come."""
        self.label, self._barrier = label, barrier
        self._tick, self._line = 0, b""

    @property
    def awaited(self) -> bool:
        return self in self._barrier.waiting

    def give(self, line: Line) -> None:
        """Send a line, and await its reply at the barrier."""
        self._barrier.waiting[self] = None
        self._tick, self._line, self.reply = line["tick"], self._encode(line), b""
        self._send()

    @abstractmethod
    def elapse(self, seconds: float, silence: float) -> None:
        """Time has passed with no reply. `silence` is for how long no other node has replied either."""

    def complaint(self, cause: str) -> RunError:
        """The error for what the node did in answer to its last line."""
        parts = [f"at tick {self._tick}, {self.label} {cause}", f"  it was given: {quoted(self._line)}"]
        if self.reply:
            parts.append(f"  it replied: {quoted(self.reply)}")
        return RunError("\n".join([*parts, *self._last_words()]))

    @abstractmethod
    def _encode(self, line: Line) -> bytes: ...

    @abstractmethod
    def _send(self) -> None: ...

    def _last_words(self) -> list[str]:
        return []

    def _replied(self, reply: bytes) -> None:
        self.reply = unmarked(reply)
        self._barrier.leave(self)

    def _fail(self, cause: str) -> None:
        self._barrier.leave(self, self._barrier.failure or self.complaint(cause))


def unmarked(reply: bytes) -> bytes:
    """Without the byte order mark with which .NET begins UTF-8."""
    return reply.removeprefix(_BYTE_ORDER_MARK)


def quoted(line: bytes | bytearray) -> str:
    """The start of a line, for an error."""
    more = f"… ({len(line):,} bytes)" if len(line) > _LONGEST_QUOTE else ""
    return line[:_LONGEST_QUOTE].decode(errors="replace").strip() + more or "an empty line"
