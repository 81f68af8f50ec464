"""A node as somebody's MQTT client, which may connect late, and may miss lines or get them twice."""

from collections.abc import Callable

from msgspec import DecodeError, Struct, json

from ...broker.connection import Connection
from ...broker.inbox import Inbox
from .lines import LONGEST_REPLY, Line
from .node import Barrier, OutsideNode, unmarked

_FIRST_REPEAT, _SLOWEST_REPEAT = 0.2, 1.0


class _Numbered(Struct):
    seq: int


_numbered = json.Decoder(_Numbered).decode


class Switchboard(Inbox):
    """Hands each message straight to the listener of its topic."""

    def __init__(self) -> None:
        super().__init__()
        self.listeners: dict[str, Callable[[bytes], None]] = {}

    def put(self, topic: str, payload: bytes) -> None:
        if listener := self.listeners.get(topic):
            listener(payload)


class Client(OutsideNode):
    """It outlives the node's restarts, and `seq` goes on rising through them."""

    def __init__(self, name: str, topic: str, connection: Connection, barrier: Barrier, wait: float) -> None:
        super().__init__(f"the client of node {name!r}", barrier)
        self._topic, self._connection, self._wait = topic, connection, wait
        self._seq = 0
        self._waited = self._repeat_at = 0.0
        self._stray: int | None = None
        """The last `seq` that came while another was awaited."""

    def hear(self, payload: bytes) -> None:
        """Take a message from the node's `out` topic."""
        # An empty message is how a retained one is cleared.
        if not (payload and self.awaited):
            return
        if len(payload) > LONGEST_REPLY:
            self.reply = payload
            return self._fail(f"sent too much: a reply may have {LONGEST_REPLY >> 20} MiB at most")
        try:
            seq = _numbered(unmarked(payload)).seq
        except (DecodeError, UnicodeError, RecursionError):
            self.reply = payload
            return self._fail("replied with something that is not a JSON object with the line's `seq`")
        if seq == self._seq:
            self._replied(payload)
        else:
            self._stray = seq

    def elapse(self, seconds: float, silence: float) -> None:
        self._waited += seconds
        if self._waited > self._wait:
            advice = f"it must subscribe to {self._topic}/in and reply on {self._topic}/out"
            if self._stray is not None:
                advice = f"its last reply had seq {self._stray}, and not {self._seq}"
            self._fail(f"did not reply within {self._wait:g} s: {advice}; if it is only late, raise --wait")
        elif self._waited >= self._repeat_at:
            self._repeat_at += min(self._repeat_at, _SLOWEST_REPEAT)
            self._connection.send(f"{self._topic}/in", self._line)

    def _encode(self, line: Line) -> bytes:
        self._seq += 1
        return json.encode(line | {"seq": self._seq})

    def _send(self) -> None:
        self._waited, self._repeat_at, self._stray = 0.0, _FIRST_REPEAT, None
        self._connection.send(f"{self._topic}/in", self._line)
