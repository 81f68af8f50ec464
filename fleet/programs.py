"""Giving a run its programs: live ones, or the replies that they gave in a saved run."""

import os
import shlex
import shutil
from collections.abc import Sequence
from contextlib import closing, nullcontext
from os import PathLike
from pathlib import Path

from ..runtime.control import Harness, Summary
from ..runtime.hosting import Hosting, host
from ..runtime.programs.host import ProgramHost
from ..runtime.programs.lines import Translator
from ..runtime.programs.live import LiveNodes
from ..runtime.programs.recording import ReplyWriter, SavedReplies
from ..scenario import protocols
from ..scenario.instance import Instance
from ..topologies import InputError

Command = str | PathLike[str] | Sequence[str | PathLike[str]]
"""A line to split as a shell would, an executable's path, or the words."""


RUN_PROGRAM = f"run:{protocols.PROGRAM}"
"""The method that `--program` adds to a comparison or a sweep."""


def words_of(command: Command | None) -> tuple[str, ...]:
    """The words of a command that can be started; none for None."""
    if command is None:
        return ()
    if os.name != "posix":
        raise InputError("--program needs Linux, macOS or another POSIX system; on Windows, use WSL")
    try:
        parts = shlex.split(command) if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"--program cannot be split into words: {error}") from None
    words = tuple(os.fspath(part) for part in ([parts] if isinstance(parts, PathLike) else parts))
    if not words:
        raise InputError('--program is empty; give a command, such as "python3 node.py"')
    if shutil.which(words[0]) is None:
        found = "is a file, but no command" if Path(words[0]).is_file() else "was not found"
        raise InputError(
            f"--program: {words[0]!r:.200} {found}; begin with an executable or an interpreter, "
            'as in "./node" or "python3 node.py". No shell is used'
        )
    return words


def require_local(program: Sequence[str], scheduler: str | None) -> None:
    """A command starts only on the machine where it was typed."""
    if program and scheduler is not None:
        raise InputError(
            "--program starts processes on this machine only, so use --jobs in place of --scheduler"
        )


def protocol_of(kind: str, protocol: str | None, hosting: Hosting) -> str | None:
    """The protocol of a run that was asked for with this name and hosting."""
    if not hosting.has_programs:
        if protocols.is_outside(kind, protocol):
            raise InputError(f"the protocol {protocol!r} needs --program COMMAND")
        return protocol
    if protocol not in (None, protocols.PROGRAM):
        raise InputError("give either --protocol or --program: the program is the protocol")
    if not protocols.is_outside(kind, protocols.PROGRAM):
        raise InputError(f"a plugin's protocol is called {protocols.PROGRAM!r}; rename it to use --program")
    return protocols.PROGRAM


async def host_instance(
    instance: Instance, harness: Harness, hosting: Hosting, record: Path | None = None, *, quiet: bool = False
) -> list[Summary]:
    """`host`, with the programs that the hosting asks for. Their replies are saved in the file `record`."""
    if not hosting.has_programs:
        return await host(harness, hosting)
    problem, scenario = instance.problem, instance.scenario
    nodes, sizes = problem.topology.nodes, problem.demand.size.astype(float).tolist()
    translator = Translator(nodes, problem.demand.items, sizes, scenario.seed, scenario.method)
    if hosting.replies is not None:
        with closing(SavedReplies(hosting.replies, nodes)) as replies:
            return await host(harness, hosting, ProgramHost(translator, replies, quiet=True))
    async with LiveNodes(hosting, nodes) as live:
        with closing(ReplyWriter(record)) if record else nullcontext() as writer:
            return await host(harness, hosting, ProgramHost(translator, live, writer, quiet=quiet))
