"""The stations of a user's protocol, which look for its mistakes.

What would stop a run anyway is an error here, at the user's own line. What release 0.1 let pass is a warning,
since its plugins keep running.
"""

import inspect
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from ...protocol.events import Event, Granted, Warned
from ...protocol.mistakes import Outbox, defined_at, users_line
from ...protocol.wire import Heard, Message
from .home import HomeStation
from .station import A, M, Station
from .waves import Action


class CheckedStation(Station):
    """A `Station` that checks what it is given."""

    @property
    def _outbox(self) -> Outbox:
        return self.shared["outbox"]

    def on(self, kind: type[M], handler: Callable[[int, M], object]) -> None:
        super().on(kind, self._plain(handler, f"the handler of {kind.__name__}"))

    def on_many(self, kind: type[M], handler: Callable[[list[Heard[M]]], None]) -> None:
        super().on_many(kind, self._plain(handler, f"the handler of {kind.__name__}"))

    def on_addressed(self, kind: type[A], handler: Callable[[A], None]) -> None:
        super().on_addressed(kind, self._plain(handler, f"the handler of {kind.__name__}"))

    def defer(self, action: Action) -> None:
        super().defer(self._plain(action, "a deferred action"))

    def after(self, ticks: int, action: Action, *, background: bool = False) -> None:
        super().after(ticks, self._plain(action, "a timer's action"), background=background)

    def _plain(self, function: Callable[..., Any], what: str) -> Callable[..., Any]:
        """Calling one of these makes an object, and runs none of its lines."""
        if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
            text = f"{what} is `async def`, so it never ran; write a plain def, or a Peer in place of a Role"
        elif inspect.isgeneratorfunction(function):
            text = f"{what} has a `yield`, so it never ran; only a coordinator's round may yield"
        else:
            return function
        return lambda *_: self._warn(Warned(text, defined_at(function)))

    def _warn(self, warning: Warned) -> None:
        said: set[tuple[str, str | None]] = self.shared.setdefault("warnings", set())
        if (warning.text, warning.line) not in said:
            said.add((warning.text, warning.line))
            self.emit(warning)

    def send(self, message: Message, to: int | tuple[int, ...] | None = None) -> None:
        receivers = (to,) if isinstance(to, int) else to
        strangers = [receiver for receiver in receivers or () if receiver not in self.node.links]
        if strangers and (line := users_line()):
            text = f"{type(message).__name__} was sent to a node that is not a neighbour, and vanished"
            self._warn(Warned(text, line, strangers[0] if isinstance(strangers[0], int) else None))  # pyright: ignore[reportUnnecessaryIsInstance]
        if to is None or len(strangers) < len(receivers or ()):
            self._outbox.admit(message)
        super().send(message, to)

    def report(self, message: Message) -> None:
        # One that is merged first, or made at the coordinator's node, is not sent as it is.
        if not self.is_home and type(message) not in self._merges:
            self._outbox.admit(message)
        super().report(message)


class CheckedHomeStation(CheckedStation, HomeStation):
    """Tells the checker which line made each grant, so that it can name one that never arrives."""

    def emit(self, event: Event, item: int | None = None) -> None:
        super().emit(replace(event, line=users_line()) if type(event) is Granted else event, item)
