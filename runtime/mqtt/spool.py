"""A region's past input, on disk so that memory stays flat however long the run."""

import os
import tempfile
from collections.abc import Iterator

_CHUNK_BYTES = 1024 * 1024


class Spool:
    """Records in a temporary file that has no name, so that not even a killed run leaves it behind."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="cachefleet-")  # noqa: SIM115
        self._size = 0

    def close(self) -> None:
        self._file.close()

    def append(self, record: bytes) -> None:
        try:
            self._size += self._file.write(len(record).to_bytes(8)) + self._file.write(record)
        except OSError as error:
            raise OSError(
                f"cannot keep the run's history in {tempfile.gettempdir()} ({error.strerror}): "
                "make room, or point TMPDIR elsewhere"
            ) from error

    def chunks(self) -> Iterator[list[bytes]]:
        """Every record from the first, about a megabyte at a time."""
        offset = 0
        while offset < self._size:
            records: list[bytes] = []
            end = min(offset + _CHUNK_BYTES, self._size)
            self._file.seek(offset)
            while offset < end:
                records.append(self._file.read(int.from_bytes(self._file.read(8))))
                offset = self._file.tell()
            self._file.seek(0, os.SEEK_END)
            yield records
