"""Finding the line of a user's protocol that is to blame, and the messages that cannot be sent."""

import inspect
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from types import FrameType

from msgspec import ValidationError, msgpack

from .wire import Message

_PACKAGE = __name__.partition(".")[0]


class ProtocolError(Exception):
    """A mistake in a protocol. Its text says what to do."""

    def __init__(self, text: str, place: str | None = None) -> None:
        super().__init__(text)
        self.place = place
        """The user's line, where the traceback holds none."""


def is_ours(module: str) -> bool:
    """Whether a module is cachefleet's own. Its examples count as a user's."""
    return module.startswith(f"{_PACKAGE}.") and not module.startswith(f"{_PACKAGE}.examples")


def is_users(frame: FrameType) -> bool:
    """Whether a frame runs neither cachefleet's code nor Python's."""
    module = frame.f_globals.get("__name__", "")
    return not is_ours(module) and module.partition(".")[0] not in sys.stdlib_module_names


def users_line() -> str | None:
    """The line of the user's protocol from which the caller was reached, if any."""
    frame = inspect.currentframe()
    while frame is not None and not frame.f_globals.get("__name__", "").startswith(f"{_PACKAGE}.runtime"):
        if is_users(frame):
            return f"{frame.f_code.co_filename}, line {frame.f_lineno}"
        frame = frame.f_back
    return None


def defined_at(definition: object) -> str | None:
    """Where a class or a function is defined, if that can be told."""
    code = getattr(definition, "__code__", None)
    if isinstance(definition, type):
        with suppress(OSError, TypeError):
            return f"{inspect.getsourcefile(definition)}, line {inspect.getsourcelines(definition)[1]}"
        code = next((each.__code__ for each in vars(definition).values() if hasattr(each, "__code__")), None)
    return code and f"{code.co_filename}, line {code.co_firstlineno}"


class Outbox:
    """Tries each message of a user's protocol as it is sent, while the line that sent it is still known."""

    def __init__(self, vocabulary: Iterable[type[Message]]) -> None:
        self._sent = dict.fromkeys(vocabulary, 0)
        self.lines: dict[str, str | None] = {}
        """For each kind, a line that has sent it lately."""

    def admit(self, message: object) -> None:
        """Refuse what no neighbour could decode."""
        if isinstance(message, type) and issubclass(message, Message):
            raise ProtocolError(f"the class {message.__name__} was sent; send {message.__name__}(...)")
        if not isinstance(message, Message):
            raise ProtocolError(f"{message!r:.60} was sent, and is no Message; define a subclass of Message")
        if (kind := type(message)) not in self._sent:
            raise ProtocolError(
                f"{kind.__name__} is not among the protocol's messages; add it to `messages` in Protocol(...)"
            )
        count = self._sent[kind] = self._sent[kind] + 1
        if not count & (count - 1):
            self.lines[kind.__name__] = users_line()
        try:
            msgpack.decode(msgpack.encode(message), type=kind)
        except (ValidationError, TypeError, OverflowError) as error:
            raise ProtocolError(wrong_field(message, error)) from None


def wrong_field(message: Message, error: Exception) -> str:
    """What is wrong with a message that does not fit its own class."""
    cause, _, path = str(error).replace("`", "").partition(" - at $")
    if found := re.match(r"\[(\d+)\]", path):
        field = message.__struct_fields__[int(found[1]) - 1]
        return f"the field {field!r} of {type(message).__name__} is {getattr(message, field)!r:.60}: {cause}"
    return f"{message!r:.100} cannot be sent: {cause}"
