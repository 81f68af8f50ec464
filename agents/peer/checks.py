"""The mistakes that are looked for in a user's peer: in its class, and in what it does as it runs."""

import ast
import inspect
import textwrap
from collections.abc import Iterator, Mapping
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

from ...protocol.mistakes import Outbox, ProtocolError, defined_at
from ...protocol.wire import Message
from .calls import Call, Way
from .scheduler import Task

_ARGUMENTS = {
    "__init__": ("self",),
    "start": ("self",),
    "read": ("self", "item"),
    "written": ("self", "copy"),
    "account": ("self",),
}
_OF_A_HANDLER = ("self", "sender", "message")
_AWAITED = ("start", "read", "written")

_MOST_SENDS = 50_000
"""From one node in one tick, beyond four for each of its links and each item."""
_MOST_REPEATS = 10
_MOST_LOOPS = 200


def check_class(cls: type, base: type) -> None:
    """Raise TypeError if a method of `cls` cannot be called as the runtime will, or leaves out an `await`."""
    handlers: dict[type, str] = {}
    for name, method in vars(cls).items():
        if not isinstance(method, FunctionType):
            continue
        kinds: list[type] = getattr(method, "handles", [])
        faults = list(_faults(name, method, _OF_A_HANDLER if kinds else _ARGUMENTS.get(name)))
        if kinds and hasattr(base, name):
            faults.insert(0, f"is a handler, and hides the peer's own `{name}`; give it another name")
        for kind in kinds:
            if (other := handlers.setdefault(kind, name)) != name:
                faults.append(f"handles {kind.__name__}, and so does {other}; a kind has one handler")
        if faults:
            raise TypeError(f"{cls.__name__}.{name} {faults[0]} ({defined_at(method)})")
        for called, line in _bare_calls(method):
            if called == "sleep" or inspect.iscoroutinefunction(getattr(cls, called, None)):
                aside = "" if called == "sleep" else ", or give it to self.spawn"
                raise TypeError(
                    f"self.{called}(...) does nothing without `await`; await it in an `async def`{aside} "
                    f"({method.__code__.co_filename}, line {line})"
                )


def _faults(name: str, method: FunctionType, arguments: tuple[str, ...] | None) -> Iterator[str]:
    if arguments is None:
        return
    if inspect.isgeneratorfunction(method) or inspect.isasyncgenfunction(method):
        yield "has a `yield`, so none of its lines would run; use `return` and `await`"
    if name in _ARGUMENTS and (name in _AWAITED) != inspect.iscoroutinefunction(method):
        yield "must be `async def`" if name in _AWAITED else "must be a plain `def`"
    signature = inspect.signature(method, follow_wrapped=False)
    try:
        signature.bind(*arguments)
    except TypeError:
        # A base class may take arguments from its subclasses, so `check_start` looks at the last one's.
        if name != "__init__":
            yield f"must take ({', '.join(arguments)}), and takes ({', '.join(signature.parameters)})"
    if arguments == _OF_A_HANDLER and list(signature.parameters)[2:3] == ["sender"]:
        yield "must take the sender first: (self, sender, message)"


def _bare_calls(method: FunctionType) -> Iterator[tuple[str, int]]:
    """The name and the line of each `self.name(...)` that is a whole statement."""
    try:
        lines, first = inspect.getsourcelines(method)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, SyntaxError):
        return
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Call(ast.Attribute(ast.Name("self"), name))):
                yield name, first + node.lineno - 1
            case _:
                pass


def check_start(cls: type) -> None:
    """Refuse a peer that cannot be made without arguments."""
    if isinstance(method := inspect.getattr_static(cls, "__init__"), FunctionType):
        required = method.__code__.co_argcount - len(method.__defaults__ or ())
        if required > 1:
            raise ProtocolError(
                f"{cls.__name__}.__init__ must take only self; the [method] keys are in self.settings",
                defined_at(method),
            )


class Guard:
    """Watches what one node of a user's protocol sends and asks."""

    def __init__(self, outbox: Outbox, links: Mapping[int, float], items: int) -> None:
        self._most_sends = _MOST_SENDS + 4 * len(links) * items
        self.outbox, self._links = outbox, links
        self._repeats: WeakKeyDictionary[Task, tuple[object, int]] = WeakKeyDictionary()
        """For each read or handler under way: its last request, and how often that has had a reply."""
        self._loops = 0

    def sending(self, message: Message, to: Any, before: int) -> None:
        """Refuse a message that cannot go there. The node has sent `before` others in this tick."""
        self.outbox.admit(message)
        kind = type(message).__name__
        if to is not None and not (isinstance(to, int) and to in self._links):
            raise ProtocolError(f"{kind} was sent to {self._stranger(to)}")
        if before >= self._most_sends:
            raise ProtocolError(
                f"a storm of {kind} messages: the node sent {before:,} in one tick. A node should pass each "
                "message on only once, and a loop needs an `await`"
            )
        for field in message.__struct_fields__:
            value: Any = getattr(message, field)
            if type(value) in (set, frozenset) and any(isinstance(each, str | bytes) for each in value):
                raise ProtocolError(
                    f"the field {field!r} of {kind} is a set of strings, whose order differs between "
                    "processes, so the run could not be replayed; send a sorted list"
                )

    def _stranger(self, to: object) -> str:
        if isinstance(to, Way):
            return "a way, which only `ask` follows; send to its next_hop, if that is not None"
        hint = "; nodes are whole numbers, and not the scenario's ids" if isinstance(to, str) else ""
        return f"{to!r:.60}, which is not a neighbour{hint}; self.neighbours has {sorted(self._links)!r:.80}"

    def asking(self, to: object, message: Message, timeout: Any) -> None:
        """Refuse a request that could never have a reply."""
        self.outbox.admit(message)
        kind = type(message).__name__
        if to is None:
            raise ProtocolError(
                f"{kind} was asked of None; ask one neighbour, or a way itself and not its next_hop, "
                "which is None until a route is known"
            )
        if not (isinstance(timeout, int) and timeout > 0):
            raise ProtocolError(
                f"the timeout of {kind} is {timeout!r:.60}; give a whole number of ticks above 0"
            )

    def answered(self, call: Call, task: Task) -> None:
        """Stop a run in which reads or handlers pile up, because each asks the same thing for ever."""
        request = call.to, call.message
        last, count = self._repeats.get(task, (None, 0))
        count = count + 1 if last == request else 1
        self._repeats[task] = request, count
        self._loops += count == _MOST_REPEATS
        if self._loops < _MOST_LOOPS:
            return
        looping = [each for each, (_, repeats) in self._repeats.items() if repeats >= _MOST_REPEATS]
        self._loops = sum(inspect.getcoroutinestate(each) != inspect.CORO_CLOSED for each in looping)
        if self._loops >= _MOST_LOOPS:
            # Thrown in, so that the error names the line that awaited.
            task.throw(
                ProtocolError(
                    f"an endless loop of {type(call.message).__name__} requests: {self._loops} reads or "
                    f"handlers have each had {_MOST_REPEATS} replies to one request, and have not returned"
                )
            )
