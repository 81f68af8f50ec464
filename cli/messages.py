"""``cachefleet messages``, and the messages that are printed after a violation."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .options import FolderArgument, JsonOption, PluginOption
from .output import progress, say, stream_json, warn

if TYPE_CHECKING:
    from ..runtime.log.entries import Entry
    from ..scenario.instance import Instance

_SHOWN = 8


def messages(
    folder: FolderArgument,
    node: Annotated[
        list[str] | None, Option(metavar="ID", help="Keep what this node sent or was sent. May be repeated.")
    ] = None,
    kind: Annotated[
        list[str] | None, Option(metavar="NAME", help="Keep messages of this kind. May be repeated.")
    ] = None,
    ticks: Annotated[
        str | None, Option(metavar="FROM:TO", help="Keep what was sent in these ticks, both ends included.")
    ] = None,
    diagram: Annotated[
        Path | None,
        Option(
            metavar="FILE.svg",
            help="Draw the messages, with losses, crashes and reads, in place of the list.",
        ),
    ] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """List or draw the messages of a saved run, by playing it again."""
    from msgspec import json

    from ..fleet import load
    from ..fleet.messages.replay import saved_messages
    from ..fleet.messages.selection import Selection
    from ..report.diagram import Diagram
    from ..report.files import write_whole
    from ..report.messages import line
    from ..scenario.protocols import load_plugins

    selection = Selection.of(node, kind, ticks)
    if diagram is not None:
        _check_destination(diagram)
    load_plugins(plugin or ())
    run = load(folder)
    encode = json.Encoder().encode_lines
    picture, count = Diagram(selection), 0

    def counted(batches: Iterable[list["Entry"]]) -> Iterator[list["Entry"]]:
        nonlocal count
        for batch in batches:
            count += len(batch)
            if diagram is not None:
                picture.add(batch)
            if batch:
                yield batch

    try:
        with closing(saved_messages(run, selection)) as batches:
            if as_json:
                stream_json("messages", (encode(batch).decode() for batch in counted(batches)))
            else:
                for batch in counted(batches):
                    if diagram is None:
                        say("\n".join(map(line, batch)))
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python would complain of what it cannot flush at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return
    if diagram is not None:
        write_whole(diagram, picture.svg(run).encode())
        if picture.shortfall:
            warn(picture.shortfall)
        say(f"Wrote {diagram}")
    if not count:
        end = (
            f"; the run's last tick was {run.result.fleet.ticks}"
            if ticks and run.result and run.result.fleet
            else ""
        )
        warn(f"no message matches{end}")


def _check_destination(path: Path) -> None:
    """Before the replay, which may be long."""
    from ..topologies import InputError

    if path.suffix.lower() != ".svg":
        raise InputError(f"--diagram writes SVG, so the file's name must end in .svg; found {str(path)!r}")
    if path.is_dir() or not path.parent.is_dir():
        reason = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"{path}: cannot write there: {reason}")


def point_to_messages(violations: Sequence[str], folder: Path) -> None:
    """Print only the commands that show the messages before a saved run's violations. No agent runs."""
    from ..fleet import load
    from ..fleet.messages.evidence import breaches

    if violations and (run := load(folder)).manifest.clock == "lockstep":
        for breach in breaches(run.problem, violations):
            progress(f"To see the messages of {breach.subject}: {breach.command(str(folder))}")


def show_last_messages(
    violations: Sequence[str], run: Path | Callable[[], tuple["Instance", str]], plugins: Sequence[str]
) -> None:
    """Print what the nodes of a run's violations last said and heard, and the command that shows more.

    `run` is its folder, or if it was not saved, what gives its inputs and protocol again.
    """
    if not violations:
        return
    from ..fleet import load
    from ..fleet.messages.evidence import breaches, last_messages
    from ..fleet.messages.replay import early_messages
    from ..report.messages import line
    from ..runtime.control import RunError
    from ..scenario.instance import Instance
    from ..topologies import InputError

    folder = run if isinstance(run, Path) else None
    try:
        if isinstance(run, Path):
            saved = load(run)
            instance, protocol = Instance(saved.scenario, saved.problem), saved.manifest.method
            replies = saved.replies
        else:
            (instance, protocol), replies = run(), None
        found = breaches(instance.problem, violations)
        if found:
            progress(
                f"\nPlaying the run again up to tick {max(each.tick for each in found)}, for its messages."
            )
        evidence = last_messages(partial(early_messages, instance, protocol, replies=replies), found, _SHOWN)
    except (InputError, RunError) as error:
        return warn(f"the messages before the violation cannot be shown: {error}")
    for breach, last in zip(found, evidence, strict=True):
        subject, entries = breach.subject, last.entries
        progress(
            f"\nThe last messages of {subject}:" if entries else f"\nThere are no messages of {subject}."
        )
        for entry in entries:
            progress(line(entry))
        if last.omission:
            progress(last.omission)
        how = "To see more" if folder else "To see more, run again with --out DIR, and then"
        progress(f"{how}: {breach.command(str(folder or 'DIR'), plugins, entries)}")
