"""A node as a process that reads lines on its standard input, and replies on its standard output."""

import asyncio
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import json

from .lines import LONGEST_REPLY, Line
from .node import Barrier, OutsideNode, quoted

MOST_STDERR = 64 << 20
"""Bytes of standard error, from one line of input to the next."""

_CHUNK = 1 << 16
_TAIL_BYTES, _TAIL_LINES = 2000, 12
_EXIT_SECONDS = 1.0


class Reaper:
    """The run's handle on `reaper.py`."""

    def __init__(self) -> None:
        command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("reaper.py"))]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0, start_new_session=True
        )

    def tell(self, number: int) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(b"%d\n" % number)

    def close(self) -> None:
        with self._process:
            self._process.kill()


class Process(OutsideNode):
    """It leads a process group, so that what it starts ends with it, and Ctrl-C reaches the run alone."""

    def __init__(
        self, name: str, command: Sequence[str], barrier: Barrier, reaper: Reaper, timeout: float
    ) -> None:
        super().__init__(f"the program of node {name!r}", barrier)
        self._reaper, self._timeout, self._loop = reaper, timeout, asyncio.get_running_loop()
        pipe = subprocess.PIPE
        self._process = process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, start_new_session=True
        )
        reaper.tell(process.pid)
        assert process.stdin
        assert process.stdout
        assert process.stderr
        self._pipes = process.stdin, process.stdout, process.stderr
        self._stdin, self._stdout, self._stderr = (each.fileno() for each in self._pipes)
        for descriptor in (self._stdin, self._stdout, self._stderr):
            os.set_blocking(descriptor, False)
        self._unsent, self._printed, self._tail = memoryview(b""), bytearray(), b""
        self._stderr_bytes = 0
        self._closed_for: float | None = None
        """For how long its output has been closed."""
        self._blocked = self._dismissed = self._killed = False
        self._loop.add_reader(self._stdout, self._read_output)
        self._loop.add_reader(self._stderr, self._read_errors)

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def elapse(self, seconds: float, silence: float) -> None:
        if not self.running:
            # A child of its own may hold the pipe open, so the end of the output cannot be waited for.
            self._read_output()
            if self.awaited:
                self._fail(f"{self._ending()} without a reply")
        elif self._closed_for is not None:
            self._closed_for += seconds
            if self._closed_for > _EXIT_SECONDS:
                self._fail("closed its standard output")
        elif silence > self._timeout:
            self.reply = bytes(self._printed)
            self._fail(
                f"did not reply within {self._timeout:g} s: it must end each reply with a newline and flush "
                "it; if it is only slow, raise --step-timeout"
            )

    def dismiss(self) -> None:
        """End its input, which tells it that the run is over."""
        if not self.running:
            self._fail(f"{self._ending()} after its reply, before the run was over")
        self._dismissed = True
        self._unblock()
        self._pipes[0].close()

    def kill(self) -> None:
        """SIGKILL it and whatever it started, and wait for that."""
        if self._killed:
            return
        self._killed = True
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._reaper.tell(-self._process.pid)
        self._process.wait()
        self._unblock()
        self._loop.remove_reader(self._stdout)
        self._loop.remove_reader(self._stderr)
        self._tail += _read(self._stderr) or b""
        for pipe in self._pipes:
            pipe.close()

    def _encode(self, line: Line) -> bytes:
        return json.encode(line)

    def _send(self) -> None:
        self._stderr_bytes = 0
        self._unsent = memoryview(bytes(self._unsent) + self._line + b"\n")
        self._write()

    def _write(self) -> None:
        try:
            self._unsent = self._unsent[os.write(self._stdin, self._unsent) :]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._unsent = memoryview(b"")
        if not self._unsent:
            self._unblock()
        elif not self._blocked:
            self._blocked = True
            self._loop.add_writer(self._stdin, self._write)

    def _unblock(self) -> None:
        if self._blocked:
            self._blocked = False
            self._loop.remove_writer(self._stdin)

    def _read_output(self) -> None:
        if (data := _read(self._stdout)) == b"":
            self._loop.remove_reader(self._stdout)
            self._closed_for = self._closed_for or 0.0
        if not data or self._dismissed:
            return
        extra = data
        if self.awaited:
            end, newline, extra = data.partition(b"\n")
            self._printed += end + newline
            if len(self._printed) > LONGEST_REPLY:
                self.reply = bytes(self._printed)
                return self._fail(f"flooded its output: a reply may have {LONGEST_REPLY >> 20} MiB at most")
            if newline:
                self._replied(bytes(self._printed))
                self._printed.clear()
        if extra:
            second = quoted(extra.partition(b"\n")[0])
            self._fail(f"printed more than one line; all but the reply belongs in `log`. The next: {second}")

    def _read_errors(self) -> None:
        if (data := _read(self._stderr)) == b"":
            self._loop.remove_reader(self._stderr)
        elif data:
            self._tail = (self._tail + data)[-_TAIL_BYTES:]
            self._stderr_bytes += len(data)
            if self._stderr_bytes > MOST_STDERR and not self._dismissed:
                self._fail(f"flooded its standard error, with over {MOST_STDERR >> 20} MiB for one line")

    def _ending(self) -> str:
        status = self._process.returncode
        return f"exited with status {status}" if status >= 0 else f"was ended by signal {-status}"

    def _last_words(self) -> list[str]:
        self.kill()
        lines = self._tail[-_TAIL_BYTES:].decode(errors="replace").rstrip().splitlines()[-_TAIL_LINES:]
        if not lines:
            return ["  its standard error is empty"]
        return ["  the end of its standard error:", *(f"    {line}" for line in lines)]


def _read(descriptor: int) -> bytes | None:
    """What a pipe holds: None if nothing yet, and empty at its end."""
    try:
        return os.read(descriptor, _CHUNK)
    except BlockingIOError:
        return None
