"""What to tell the user when a protocol fails: the node, the tick, the message and their own line."""

import traceback
from collections import Counter
from collections.abc import Mapping

from msgspec import msgpack

from ..protocol.agent import Agent, Send
from ..protocol.mistakes import ProtocolError, defined_at, is_users
from ..protocol.traffic import Request, Write
from ..protocol.wire import Message
from .control import RunError

STORM = 100_000
"""With fewer deliveries than this in one tick of one region, nobody looks for a storm."""
_MOST_REPEATS = 100
_MOST_NAMED = 5
_HINTS = {
    "'mappingproxy' object": "a peer's copies change only by self.keep(copy) and self.drop(item)",
    "can't be used in 'await'": "await only self.ask, self.sleep and what is `async def`",
    "'Call' object": "await what you ask for",
    "'coroutine' object": "an `await` is missing",
    "no attribute 'towards_server'": "for routes, subclass RoutedPeer",
}
"""What to do, by a part of what Python says."""
_HANDED: dict[type, str] = {Request: ", in a read", Write: ", in a write"}


def failure(name: str, tick: int, error: Exception, role: object) -> RunError:
    """The error of a run in which an agent raised."""
    frames = list(traceback.walk_tb(error.__traceback__))
    theirs = [(frame, line) for frame, line in frames if is_users(frame)]
    # The innermost line of the protocol's own package, and not of a library that it called.
    packages = [frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in theirs]
    theirs = [each for each, package in zip(theirs, packages, strict=True) if package == packages[0]]
    frame, line = (theirs or frames)[-1]
    place = f"{frame.f_code.co_filename}, line {line}"
    cause = str(error) if isinstance(error, ProtocolError) else f"{type(error).__name__}: {error}"
    cause += next((f"; {hint}" for text, hint in _HINTS.items() if text in cause), "")
    key = error.args[0] if isinstance(error, KeyError) and error.args else None
    if isinstance(key, type) and issubclass(key, Message):
        cause = f"{key.__name__} has no handler; call station.on({key.__name__}, ...) in the role's __init__"
    if not theirs and (key is not None or isinstance(error, ProtocolError)):
        place = (isinstance(error, ProtocolError) and error.place) or defined_at(role) or place
    given = (
        frame.f_locals.get(argument)
        for frame, _ in frames
        for argument in frame.f_code.co_varnames[: frame.f_code.co_argcount]
    )
    handled = next((each for each in given if isinstance(each, Message)), None)
    during = (
        "" if handled is None or type(handled).__name__ in cause else f", handling {type(handled).__name__}"
    )
    during = _HANDED.get(type(handled), during)
    return RunError(f"the agent of node {name!r} failed at tick {tick}{during}: {cause} ({place})")


def unknown_packet(error: ValueError) -> RunError:
    """The error of a run in which a packet could not be decoded."""
    return RunError(f"a packet is not of the protocol's `messages`: {error!r}")


def look_for_storm(
    tick: int,
    sent: Mapping[int, list[Send]],
    agents: Mapping[int, Agent],
    names: Mapping[int, str],
    floods: int,
) -> None:
    """Stop a run whose busiest node sends far more than once for each of the `floods` that there could be."""
    busiest = sorted(sent, key=lambda address: (-len(sent[address]), address))
    sends = sent[busiest[0]] if busiest else []
    if len(sends) <= _MOST_REPEATS:
        return
    repeats = Counter(msgpack.encode((send.packet, send.to)) for send in sends).most_common(1)[0][1]
    if repeats <= _MOST_REPEATS and len(sends) <= 10_000 + 4 * floods:
        return
    kind, count = Counter(send.packet.kind for send in sends).most_common(1)[0]
    senders = [names[at] for at in busiest if any(send.packet.kind == kind for send in sent[at])]
    more = f" and {len(senders) - _MOST_NAMED:,} more" if len(senders) > _MOST_NAMED else ""
    line = agents[busiest[0]].sender_of(kind)
    raise RunError(
        f"a storm of {kind} messages at tick {tick}, from nodes {', '.join(map(repr, senders[:_MOST_NAMED]))}"
        f"{more}: node {senders[0]!r} alone sent {count:,} in that tick. A node should pass each message on "
        f"only once{f' ({line})' if line else ''}"
    )
