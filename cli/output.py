"""What commands print. Users' text stays text: no markup is read, and control characters are escaped."""

import json
import logging
import os
import re
import sys
import threading
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing, contextmanager, nullcontext, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TextIO

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_document: ContextVar["_Document"] = ContextVar("document")
_ERASE = "\r\x1b[K"
# The status line comes from another thread than the rest.
_printing = threading.RLock()
_status_shows = threading.Event()


def plain(text: str) -> str:
    """The text, with whatever a terminal would obey, or could not encode, spelt out."""
    escaped = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = sys.stdout.encoding or "utf-8"
    return escaped.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "") -> None:
    """Print a line of the answer."""
    _print(text, sys.stdout)


def progress(text: str) -> None:
    """Print a line beside the answer, on standard error."""
    _print(text, sys.stderr)


def _print(text: str, stream: TextIO) -> None:
    with _printing:
        transient("", 0)
        print(plain(text) + "\n", end="", file=stream, flush=True)


def transient(text: str, width: int) -> None:
    """Show a line on a terminal's standard error, until the next is printed. An empty one only erases."""
    with _printing:
        if text:
            line = plain(" ".join(text.split())).encode("ascii", "replace").decode()[:width]
            # The cursor goes back, so that whatever a plugin prints begins at the margin.
            print(f"{_ERASE}{line}\r", end="", file=sys.stderr, flush=True)
            _status_shows.set()
        elif _status_shows.is_set():
            print(_ERASE, end="", file=sys.stderr, flush=True)
            _status_shows.clear()


def warn(text: str, *, label: str = "note") -> None:
    """As `progress`, after a label."""
    progress(f"{label}: {text}")


class _Notes(logging.Handler):
    """Prints each warning once, however often it is logged."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno < logging.WARNING:
            warn(text)
        elif text not in self._warned:
            self._warned.add(text)
            warn(text, label="warning")


@contextmanager
def show_log() -> Generator[None]:
    """Print what the package logs, such as that a worker has joined or was lost."""
    logger, handler = logging.getLogger("cachefleet"), _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def print_table(rows: Iterable[Sequence[str]], *, header: Sequence[str] = (), left: int = 1) -> None:
    """Print aligned columns: the first `left` to the left, the rest to the right. No cell is ever cut."""
    from rich.cells import cell_len

    lines = [[plain(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [cell + gaps[at] if at < left else gaps[at] + cell for at, cell in enumerate(line)]
        say("  ".join(cells).rstrip())


@dataclass
class _Document:
    """A command's one JSON document."""

    stream: TextIO
    held: str = ""
    streaming: bool = False
    """Whether it has begun, with a list that is still open."""


def print_json(document: object) -> None:
    """Give the command's one JSON document, which is printed when the command ends."""
    _document.get().held = json.dumps(document, allow_nan=False)


def stream_json(key: str, chunks: Iterable[str]) -> None:
    """Print the document as it comes: a list, from chunks of JSON lines. An error's keys may follow it."""
    document = _document.get()
    for chunk in chunks:
        opening = ",\n" if document.streaming else f'{{"{key}": [\n'
        document.streaming = True
        document.stream.write(opening + chunk[:-1].replace("\n", ",\n"))
        document.stream.flush()
    if not document.streaming:
        print_json({key: []})


@contextmanager
def reserve_stdout() -> Generator[None]:
    """Keep standard output for `print_json`. What plugins and child processes print goes to stderr."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    real = sys.stdout is sys.__stdout__
    document = _Document(os.fdopen(os.dup(stdout), "w", encoding="utf-8") if real else sys.stdout)
    token = _document.set(document)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(stdout, 1)
        os.close(stdout)
        _document.reset(token)
        text = document.held
        if document.streaming:
            text = f"\n], {text[1:]}" if text else "\n]}"
        with suppress(BrokenPipeError), closing(document.stream) if real else nullcontext():
            print(text, file=document.stream, flush=True)
