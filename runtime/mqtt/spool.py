"""A run's past, kept within a fixed size so that a lost region can be restored."""

import logging
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import IO

from msgspec import msgpack

from ..control import Order

MEMORY_BYTES = 4 * 2**20
DISK_BYTES = 256 * 2**20
"""What the spools of all a run's regions may hold together, compressed. So may its orders."""

_CHUNK_BYTES = 256 * 1024

_log = logging.getLogger(__name__)


class Spool:
    """Records, compressed. Past its limit it drops them all, since a part of them restores nothing.

    What memory does not hold is in a temporary file without a name, which not even a killed run leaves.
    """

    def __init__(self, *, shared_by: int = 1, on_disk: bool = True) -> None:
        memory = MEMORY_BYTES // shared_by
        self.whole = True
        """Whether it still has every record."""
        self._limit = DISK_BYTES // shared_by if on_disk else memory
        self._chunk_bytes = min(_CHUNK_BYTES, memory)
        self._file = tempfile.SpooledTemporaryFile(memory + 1, prefix="cachefleet-")  # noqa: SIM115
        self._size = 0
        self._tail = BytesIO()

    def close(self) -> None:
        self.whole, self._tail = False, BytesIO()
        with suppress(OSError):
            self._file.close()

    def append(self, record: bytes) -> None:
        if self.whole:
            self._tail.write(_framed(record))
            if self._tail.tell() >= self._chunk_bytes:
                self._pack()

    def chunks(self) -> Iterator[list[bytes]]:
        """Every record from the first, a few at a time."""
        offset = 0
        while offset < self._size:
            self._file.seek(offset)
            packed = _next(self._file)
            offset = self._file.tell()
            yield _records(zlib.decompress(packed))
        if self._tail.tell():
            yield _records(self._tail.getvalue())

    def _pack(self) -> None:
        packed, self._tail = _framed(zlib.compress(self._tail.getvalue(), 1)), BytesIO()
        if self._size + len(packed) > self._limit:
            return self.close()
        try:
            self._file.seek(self._size)
            self._size += self._file.write(packed)
            self._file.flush()
        except OSError as error:
            _log.warning(
                "cannot keep the run's history in a temporary file (%s), so losing a worker will end the "
                "run: make room, or point TMPDIR elsewhere",
                error.strerror,
            )
            self.close()


class OrderLog(Spool):
    """The harness's orders. In lockstep, giving them again to fresh regions repeats the run."""

    _tick = 0

    def add(self, order: Order) -> None:
        # As differences, the ticks compress to almost nothing.
        self.append(msgpack.encode((order.tick - self._tick, order.changes)))
        self._tick = order.tick

    def orders(self) -> Iterator[Order]:
        tick = 0
        for chunk in self.chunks():
            for record in chunk:
                step, changes = msgpack.decode(record, type=tuple[int, bytes])
                tick += step
                yield Order(tick, changes)


def _framed(record: bytes) -> bytes:
    return len(record).to_bytes(8) + record


def _next(file: IO[bytes]) -> bytes:
    return file.read(int.from_bytes(file.read(8)))


def _records(chunk: bytes) -> list[bytes]:
    file, records = BytesIO(chunk), list[bytes]()
    while file.tell() < len(chunk):
        records.append(_next(file))
    return records
