"""Writing files so that a full disk spoils nothing, and is reported with the place that it hit."""

import errno
import os
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def lacks_room(error: BaseException) -> bool:
    """Whether the error is that of a full disk, a quota, or a limit on a file's size."""
    return isinstance(error, OSError) and error.errno in _NO_ROOM


@contextmanager
def writing_to(path: Path) -> Generator[None]:
    """Name the path in an error for lack of room, as the system names none."""
    try:
        yield
    except OSError as error:
        if lacks_room(error) and error.filename is None:
            error.filename = str(path)
        raise


def write_whole(path: Path, content: bytes) -> None:
    """Write a file whole or leave it as it was, even if the power fails."""
    if path.exists() and not path.is_file():
        # A device or a pipe, such as /dev/stdout, is not to be replaced.
        path.write_bytes(content)
        return
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with writing_to(path), partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def append_whole(path: Path, content: bytes, *, durably: bool = False) -> None:
    """Add to a file all of the content or none. `durably` waits until it is on the disk."""
    size = path.stat().st_size if path.exists() else 0
    try:
        with writing_to(path), path.open("ab") as file:
            file.write(content)
            file.flush()
            if durably:
                os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            os.truncate(path, size)
        raise
