"""The line on standard error that says how long a command has taken, and what it is doing."""

import os
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Generator
from contextlib import contextmanager, suppress

from ..runtime import activity
from . import output

LINE_SECONDS = 3.0
_TERMINAL_SECONDS = 0.5
_STAGES = {
    "importlib": "loading libraries",
    "cachefleet.topologies": "building the network and the demand",
    "cachefleet.scenario": "reading the scenario",
    "cachefleet.problems": "working out costs",
    "cachefleet.harness": "setting up or judging the run",
    "cachefleet.fleet.saved": "reading or writing a saved run",
    "cachefleet.report": "drawing",
}
"""What the code of each package does, for work that has not been given a name of its own."""


@contextmanager
def showing_status() -> Generator[None]:
    """On a terminal one line is rewritten in place. Elsewhere, as in a log, a new one comes now and then.

    It comes from a thread, so it goes on while a solver computes or the event loop is busy.
    """
    in_place = os.name == "posix" and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    started, over = time.monotonic(), threading.Event()

    def tell() -> None:
        # Standard error may have been closed, which is for the command itself to find out.
        with suppress(OSError, ValueError):
            while not over.wait(_TERMINAL_SECONDS if in_place else LINE_SECONDS):
                line = f"[{_elapsed(time.monotonic() - started)}] {activity.described() or _stage()}"
                if in_place:
                    output.transient(line, shutil.get_terminal_size().columns - 1)
                else:
                    output.progress(line)

    teller = threading.Thread(target=tell, daemon=True)
    teller.start()
    try:
        yield
    finally:
        over.set()
        teller.join()
        output.transient("", 0)


def _stage() -> str:
    for innermost in sys._current_frames().values():  # pyright: ignore[reportPrivateUsage]
        for frame, _ in traceback.walk_stack(innermost):
            module: str = frame.f_globals.get("__name__", "")
            if stage := next((stage for name, stage in _STAGES.items() if module.startswith(name)), None):
                return stage
    return "working"


def _elapsed(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
