"""The error that every layer raises for input it cannot use, and the wording that messages share."""

from collections.abc import Generator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names where it is, what was found, and what to do."""


@contextmanager
def located(path: object) -> Generator[None]:
    """Put a file's name before the message of an error that is raised while reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}{',' if str(error).startswith('line ') else ':'} {error}") from None


def shown(value: object) -> str:
    """A value from a file, quoted and short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def one_line(error: object) -> str:
    """A library's message, which may quote any text, as one short line."""
    return " ".join(str(error).split())[:300]


def counted(count: float, noun: str) -> str:
    """Such as "1 link" or "2,000 links"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(names: Sequence[str], most: int) -> str:
    """Such as "a, b and 3 more"."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed
