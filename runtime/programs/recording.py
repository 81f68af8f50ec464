"""The replies of a run's programs, one a line, from which the run is repeated without any command."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from msgspec import DecodeError, Raw, Struct, json

from ...topologies.errors import InputError, one_line
from ..control import RunError
from .host import Source
from .lines import LONGEST_REPLY, Line
from .node import unmarked

T = TypeVar("T")

FORMAT = 1

_LONGEST_LINE = 2 * LONGEST_REPLY


class _Header(Struct):
    format: int


class _Entry(Struct):
    tick: int
    node: str
    reply: Raw


class ReplyWriter:
    """Saves replies as they come, so that a run that is killed leaves those before."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb")
        self._file.write(json.encode(_Header(FORMAT)) + b"\n")
        self._file.flush()

    def __call__(self, tick: int, replies: Mapping[str, bytes]) -> None:
        for node, text in replies.items():
            # A client's reply may be spread over several lines.
            self._file.write(json.encode(_Entry(tick, node, Raw(json.format(text, indent=-1)))) + b"\n")
        self._file.flush()

    def close(self) -> None:
        self._file.close()


class SavedReplies(Source):
    """Reads them back, as the run asks for them."""

    def __init__(self, path: Path, nodes: Sequence[str]) -> None:
        self._path, self._names = path, nodes
        self._number = 0
        self._numbers: dict[int, int] = {}
        """The line of each node's last reply."""
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: cannot read the programs' replies: {error.strerror}") from None

    def close(self) -> None:
        self._file.close()

    async def exchange(self, tick: int, lines: Mapping[int, Line]) -> dict[int, bytes]:
        if not self._number and (header := self._next(_Header)) and header.format > FORMAT:
            raise InputError(
                f"{self._path} has format {header.format}, newer than {FORMAT}: upgrade cachefleet"
            )
        replies: dict[int, bytes] = {}
        for address in lines:
            name, entry = self._names[address], self._next(_Entry)
            if entry is None:
                raise RunError(
                    f"{self._path} ends before the reply of node {name!r} at tick {tick}: the saved run did "
                    "not get further, or the file was cut short"
                )
            if (entry.tick, entry.node) != (tick, name):
                raise RunError(
                    f"{self._path}, line {self._number}: the replay needs the reply of node {name!r} at tick "
                    f"{tick}, and finds that of {entry.node!r:.60} at {entry.tick}: the saved run was changed"
                )
            replies[address], self._numbers[address] = bytes(entry.reply), self._number
        return replies

    def complaint(self, address: int, cause: str) -> Exception:
        place = f"{self._path}, line {self._numbers[address]}"
        return InputError(f"{place}: the replies are damaged: node {self._names[address]!r} {cause}")

    def _next(self, kind: type[T]) -> T | None:
        """None at the end. A last line that was cut short is left out."""
        while line := self._file.readline(_LONGEST_LINE):
            self._number += 1
            if line.isspace():
                continue
            try:
                return json.decode(unmarked(line), type=kind)
            except (DecodeError, UnicodeError, RecursionError) as error:
                if line.endswith(b"\n") or len(line) == _LONGEST_LINE:
                    place = f"{self._path}, line {self._number}"
                    raise InputError(f"{place}: the replies are damaged: {one_line(error)}") from None
        return None
