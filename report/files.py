"""Writing a report's files."""

from collections.abc import Iterable
from pathlib import Path

from ..topologies import InputError, writing

FORMATS = ("png", "svg", "pdf")


def formats(asked: Iterable[str]) -> list[str]:
    """The formats that these names stand for, once each. A name may list several, with commas."""
    names = ",".join([asked] if isinstance(asked, str) else asked).split(",")
    chosen = list(dict.fromkeys(name.strip().lstrip(".").lower() for name in names))
    for name in (name for name in chosen if name not in FORMATS):
        raise InputError(f"figures cannot be saved as {name!r}; choose from {', '.join(FORMATS)}")
    return chosen


def write_whole(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, and make its folder if need be."""
    try:
        path.parent.mkdir(exist_ok=True)
        writing.write_whole(path, content)
    except OSError as error:
        reason = f"{path.parent} is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{path}: cannot write there: {reason}") from None
