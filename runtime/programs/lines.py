"""The JSON that a program reads and writes, in which nodes and items go by name."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any

from msgspec import UNSET, DecodeError, Meta, Raw, Struct, ValidationError, field, json

from ...protocol.events import Returned
from ...protocol.program import Boot, Happenings, Reply
from ...protocol.wire import Json
from ..noise import mix

LONGEST_REPLY = 4 << 20
MOST_SENDS = 10_000

Line = dict[str, Any]

_Whole = Annotated[int, Meta(ge=-(2**62), le=2**62)]
_TOKEN = re.compile("[0-9a-fA-F]{16}")
_NEVER_WRITTEN = 0
_MOST_NAMED = 8
# Sorted keys make the digest the same whichever library wrote a body.
_canonical = json.Encoder(order="sorted").encode


class BadReplyError(Exception):
    """Its text says what the node did, and follows the node's name in a sentence."""


class _Send(Struct, forbid_unknown_fields=True):
    body: dict[str, Any]
    to: str | None = None
    serving: bool | None = None


class _Answer(Struct, forbid_unknown_fields=True):
    id: _Whole
    value: str
    version: _Whole | None = None
    source: str | None = field(name="from", default=None)


class _Reply(Struct, forbid_unknown_fields=True):
    send: list[_Send] | None = None
    answer: list[_Answer] | None = None
    hold: list[str] | None = None
    drop: list[str] | None = None
    wake: _Whole | None = None
    log: str | None = None
    disk: Any = UNSET
    seq: int | None = None


_decode = json.Decoder(_Reply).decode
_KEYS = {
    "": "send, answer, hold, drop, wake, log and disk",
    "send": "to, body and serving",
    "answer": "id, version, value and from",
}


class Translator:
    """Writes one run's lines, and reads its replies."""

    def __init__(
        self,
        nodes: Sequence[str],
        items: Sequence[str],
        sizes: Sequence[float],
        seed: int,
        settings: Mapping[str, object],
    ) -> None:
        self.nodes = nodes
        self._items, self._sizes, self._seed, self._settings = items, sizes, mix(seed), dict(settings)
        self._addresses = {name: address for address, name in enumerate(nodes)}
        self._numbers = {name: item for item, name in enumerate(items)}

    def start(self, tick: int, address: int, boot: Boot) -> Line:
        """The first line of a process."""
        return {
            "type": "start",
            "tick": tick,
            "node": self.nodes[address],
            "neighbours": {self.nodes[neighbour]: weight for neighbour, weight in boot.links.items()},
            "serves": [self._items[item] for item in boot.serves],
            "capacity": _plain(boot.capacity) if math.isfinite(boot.capacity) else None,
            # 31 bits fit every language's integer, and an odd stride gives no two nodes the same.
            "seed": (self._seed + address * 0x9E3779B1) % 2**31,
            "settings": self._settings,
            "disk": boot.disk and Raw(boot.disk),
        }

    def step(self, tick: int, step: Happenings) -> Line:
        """The line of a tick in which something happens to the node."""
        items = self._items
        return {
            "type": "step",
            "tick": tick,
            "messages": [{"from": self.nodes[sender], "body": Raw(text)} for sender, text in step.messages],
            "reads": [{"id": read.id, "item": items[read.item]} for read in step.reads],
            "writes": [
                {
                    "item": items[write.item],
                    "version": write.version,
                    "value": f"{write.value:016x}",
                    "size": _plain(self._sizes[write.item]),
                }
                for write in step.writes
            ],
        }

    def reply(self, text: bytes, address: int, neighbours: Collection[int]) -> tuple[Reply, str | None]:
        """A node's reply, and its `log`. Raises BadReplyError."""
        try:
            said = _decode(text)
            sends = [(send, _canonical(send.body).decode()) for send in said.send or ()]
            disk = None if said.disk is UNSET else json.encode(said.disk).decode()
        except ValidationError as error:
            raise BadReplyError(_mistake(text, error)) from None
        except (DecodeError, UnicodeError) as error:
            raise BadReplyError(_not_json(error)) from None
        except RecursionError:
            raise BadReplyError("replied with brackets that are nested too deeply") from None
        if len(sends) > MOST_SENDS:
            kind = Counter(Json(body).kind for _, body in sends).most_common(1)[0][0]
            raise BadReplyError(
                f"sent {len(sends):,} messages at once, mostly {kind!r:.60}, and the limit is "
                f"{MOST_SENDS:,}: do the nodes repeat each other's broadcasts?"
            )
        reply = Reply(
            [
                (None if send.to is None else self._neighbour(send.to, neighbours), body, bool(send.serving))
                for send, body in sends
            ],
            [self._answer(answer, address) for answer in said.answer or ()],
            [self._item(name, "hold") for name in said.hold or ()],
            [self._item(name, "drop") for name in said.drop or ()],
            said.wake,
            disk,
        )
        return reply, said.log

    def _neighbour(self, name: str, neighbours: Collection[int]) -> int:
        address = self._addresses.get(name, -1)
        if address not in neighbours:
            known = _some([self.nodes[neighbour] for neighbour in sorted(neighbours)])
            raise BadReplyError(f"sent to {name!r:.60}, which is not a neighbour; it has {known}")
        return address

    def _item(self, name: str, key: str) -> int:
        if name not in self._numbers:
            raise BadReplyError(f"named the unknown item {name!r:.60} in `{key}`; use {_some(self._items)}")
        return self._numbers[name]

    def _answer(self, answer: _Answer, address: int) -> Returned:
        source = address if answer.source is None else self._addresses.get(answer.source)
        if source is None:
            raise BadReplyError(f"answered from {answer.source!r:.60}, which is no node's id")
        value = int(answer.value, 16) if _TOKEN.fullmatch(answer.value) else _NEVER_WRITTEN
        return Returned(answer.id, value, source, answer.version)


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and number < 2**53 else number


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more or "none"


def _not_json(error: Exception) -> str:
    cause = str(error).removeprefix("JSON is malformed: ")
    return f"replied with a line that is not JSON ({cause}); anything else belongs in `log`"


def _mistake(text: bytes, error: ValidationError) -> str:
    """Why a reply does not fit. Decoding stops at the first misfit, so the rest may not even be JSON."""
    try:
        json.decode(text)
    except (DecodeError, UnicodeError, RecursionError) as malformed:
        return _not_json(malformed)
    cause, _, path = str(error).partition(" - at `$.")
    path = path.rstrip("`")
    place = f" in `{path}`" if path else ""
    if unknown := cause.partition("Object contains unknown field ")[2]:
        return f"replied with the unknown key {unknown:.60}{place}; use {_KEYS[path.partition('[')[0]]}"
    if missing := cause.partition("Object missing required field ")[2]:
        return f"replied without the key {missing}{place}"
    cause = cause.replace(" | null", "").replace("`str`", "`string`")
    return f"replied with the wrong type{place}: {cause[0].lower()}{cause[1:]}"
