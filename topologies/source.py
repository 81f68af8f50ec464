"""A file that is being read: its content, the user's options for it, and the notes made on the way."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from . import limits
from .errors import InputError, shown
from .text import UNREADABLE, FilePath, decode, read_bytes

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_PREAMBLE = re.compile(r"\A(?:\s*+(?:#|//)[^\n]*+)*+")
_PADDING = re.compile(r"^0+(?=\d)|\.0*$")


@dataclass(frozen=True, kw_only=True)
class Options:
    """What settles an ambiguous file. `docs/files.md` describes each."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str | int] | None = None
    format: str | None = None
    radius: float | None = None
    weight: str | None = None
    positions: FilePath | None = None
    min_delivery: float | None = None
    site: str | None = None
    unlisted: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {shown(self.decimal)}; it must be '.' or ','")
        if self.unlisted not in (None, "add", "drop"):
            raise InputError(f'unlisted is {shown(self.unlisted)}; it must be "add" or "drop"')
        if self.radius is not None and not 0 < self.radius < math.inf:
            raise InputError(f"radius is {self.radius:g}; it must be a positive number")
        if self.min_delivery is not None and not 0 <= self.min_delivery <= 1:
            raise InputError(f"min_delivery is {self.min_delivery:g}; it must be from 0 to 1")


class Source:
    """The content of one file."""

    def __init__(self, path: FilePath, options: Options) -> None:
        self.options = options
        self.data = read_bytes(path)
        self.is_workbook = self.data.startswith(b"PK\x03\x04")
        self.notes: list[str] = []

    def note(self, note: str) -> None:
        """Record something that was assumed or dropped, once."""
        if note not in self.notes:
            self.notes.append(note)

    @cached_property
    def text(self) -> str:
        """The decoded content."""
        decoded = decode(self.data, self.options.encoding)
        self.notes += decoded.notes
        if not decoded.text or decoded.text.isspace():
            raise InputError("the file is empty")
        return decoded.text

    @cached_property
    def head(self) -> str:
        """The start of the text below any comments, by which a format is told."""
        return "" if self.is_workbook else without_preamble(self.text).lstrip()[:20_000]

    def lines(self) -> list[tuple[int, str]]:
        """The numbered lines that are neither blank nor comments, trimmed."""
        numbered = enumerate(map(str.strip, self.text.split("\n")), 1)
        return [(number, line) for number, line in numbered if line and not line.startswith("#")]


def without_preamble(text: str) -> str:
    """The text with the comment lines at its top blanked, so that the other lines keep their numbers."""
    return _PREAMBLE.sub(lambda comments: "\n" * comments[0].count("\n"), text, count=1)


def clean_id(text: str) -> str:
    """An id as written, less the differences that nobody can see."""
    if text.isascii() and text.isprintable():
        name = text.strip()
    else:
        name = (
            unicodedata.normalize("NFC", text)
            .replace("\xa0", " ")
            .replace("\u202f", " ")
            .strip(" \t\n\u200b")
        )
        if UNREADABLE in name:
            raise InputError(
                f"the id {shown(name)} is in a code page that cannot be told; "
                "set encoding (such as 'cp1250', 'cp1251' or 'shift_jis'), or save the file as UTF-8"
            )
        if _CONTROL.search(name):
            raise InputError(f"the id {shown(name)} holds a control character; remove it")
    if not name:
        raise InputError("an id is empty; fill it in")
    if len(name) > limits.ID_LENGTH:
        raise InputError(f"the id {shown(name)} is past the limit of {limits.ID_LENGTH} characters")
    return name


def note_lookalikes(ids: Iterable[str], note: Callable[[str], None]) -> None:
    """Point out two ids that are probably one, mistyped: "Bern" and "bern", or "7" and "007"."""
    seen: dict[str, str] = {}
    for name in ids:
        folded = unicodedata.normalize("NFKC", name).casefold()
        bare = _PADDING.sub("", folded)
        if (other := seen.setdefault(bare, name)) != name:
            note(f"{shown(other)} and {shown(name)} look alike, and were kept apart")
            return
