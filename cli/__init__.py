"""The command line: each command parses, calls and prints.

Commands import what is heavy inside their bodies, so that ``--help`` answers at once.
"""

import signal
import sys
from collections.abc import Generator, Sequence
from contextlib import contextmanager, nullcontext
from types import FrameType
from typing import Annotated

import typer

from .. import __version__
from . import (
    campaign,
    compare,
    export,
    init,
    messages,
    report,
    reproduce,
    run,
    sweep,
    topology,
    verify,
    worker,
)
from .output import print_json, reserve_stdout, show_log, warn
from .status import showing_status

COMMANDS = [
    init.init,
    run.run,
    run.solve,
    compare.compare,
    worker.worker,
    topology.topology,
    export.export,
    verify.check,
    verify.replay,
    messages.messages,
    report.report,
    sweep.sweep,
    reproduce.reproduce,
    campaign.campaign,
]

_TYPER_INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
for _command in COMMANDS:
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cachefleet {__version__}")
        raise typer.Exit


@app.callback()
def cachefleet(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Place caches with a fleet of agents over MQTT, and set the outcome beside the centralized answer.

    Start with `cachefleet init`, then `cachefleet run`.

    Exit status: 0 done, 1 a check was violated or the run could not finish, 2 bad input, 3 the broker is
    unreachable or refuses.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    as_json = "--json" in arguments and "--help" not in arguments
    try:
        return _main(arguments, as_json)
    except OSError as error:
        # The JSON document is printed last, and that too can fail.
        return _fail(*_explain(error), as_json=False)


def _main(arguments: list[str], as_json: bool) -> int:
    with _interruptible(), show_log(), reserve_stdout() if as_json else nullcontext():
        try:
            # A worker is a service, which may rightly be idle for days.
            with nullcontext() if arguments[:1] == ["worker"] else showing_status():
                status = typer.main.get_command(app).main(arguments, "cachefleet", standalone_mode=False)
        except typer.TyperException as error:
            if not arguments:
                print(error.format_message())
                return 0
            return _fail(f"{error.format_message()} See --help.", 2, as_json)
        except Exception as error:
            return _fail(*_explain(error), as_json)
        return _fail("interrupted", 1, as_json) if status == _TYPER_INTERRUPTED else status or 0


@contextmanager
def _interruptible() -> Generator[None]:
    """Treat SIGTERM as Ctrl-C, which asyncio turns into a cancellation that stops every child process."""

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        signal.raise_signal(signal.SIGINT)

    handlers = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: interrupt}
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _explain(error: Exception) -> tuple[str, int]:
    """The message and the exit status for an error."""
    import traceback

    from ..broker import BrokerError
    from ..runtime.control import RunError
    from ..topologies import InputError
    from ..topologies.writing import lacks_room

    if isinstance(error, OSError) and lacks_room(error):
        place = error.filename or "the output"
        return f"cannot write {place}: {error.strerror}; make room, or write somewhere else", 1
    for kind, status in ((InputError, 2), (BrokerError, 3), (RunError, 1), (OSError, 1)):
        if isinstance(error, kind):
            return str(error), status
    if isinstance(error, MemoryError):
        return "out of memory: try a smaller network, or --no-reference", 1
    traceback.print_exception(error)
    return f"unexpected {type(error).__name__}: {error}", 1


def _fail(message: str, status: int, as_json: bool) -> int:
    warn(message, label="error")
    if as_json:
        print_json({"error": message, "status": status})
    return status
