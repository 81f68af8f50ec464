"""Saved runs: a folder that needs no other file, and that opens however early its run was killed."""

import json
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

from pydantic import ValidationError

from .. import __version__
from ..harness import trace
from ..harness.freshness.checker import FreshnessChecker
from ..harness.freshness.history import History
from ..harness.record import Record
from ..problems import Freshness, Problem
from ..scenario import protocols
from ..scenario.instance import Instance
from ..scenario.kinds import FreshnessKeys
from ..scenario.scenario import Scenario
from ..topologies import InputError, read_text
from ..topologies.errors import one_line
from ..topologies.writing import lacks_room, write_whole, writing_to
from .result import Result
from .saved_instance import read_instance, write_instance
from .source import Source

if TYPE_CHECKING:
    from ..runtime.log.entries import Entry
    from ..scenario.protocols import Plugin
    from .messages.selection import Names, Ticks

R = TypeVar("R", bound=Record)
Folder = str | PathLike[str]

FORMAT = 1
MANIFEST = "run.json"
SCENARIO = "scenario.resolved.toml"
INSTANCE = "instance.npz"
TRACE = "trace.jsonl"
REPLIES = "replies.jsonl"
REFERENCE = "reference.json"
RESULT = "result.json"
COMPARISON = "comparison.json"
PAGE = "report.html"
# The result comes first, so that one is never found beside another run's files.
_FILES = (RESULT, COMPARISON, PAGE, REFERENCE, REPLIES, TRACE, INSTANCE, SCENARIO, MANIFEST)
_SUMS = "from 3.12 on, Python rounds sums of floats differently"


class Manifest(Record):
    """What was asked for. It holds nothing of the broker, whose address may hold a password."""

    format: Literal[1] = FORMAT
    cachefleet: str = __version__
    command: Literal["run", "solve"]
    method: str
    clock: str | None = None
    python: tuple[int, int] | None = None
    """None in a run of release 0.1."""

    @property
    def difference(self) -> str | None:
        """How what saved the run differs from what is running now, in a way that could change a digest."""
        now = sys.version_info[:2]
        if self.python is not None and (self.python < (3, 12)) != (now < (3, 12)):
            return "it was saved under Python {}.{}, and this is {}.{}: {}".format(*self.python, *now, _SUMS)
        if self.cachefleet != __version__:
            perhaps = f"; it may also have been another Python, and {_SUMS}" * (self.python is None)
            return f"it was saved by version {self.cachefleet}, and this is {__version__}{perhaps}"
        return None


@dataclass(frozen=True, eq=False)
class SavedRun:
    """What a folder written with `out` holds."""

    folder: Path
    manifest: Manifest
    scenario: Scenario
    problem: Problem
    """As it stood at the start."""
    result: Result | None
    """None if the run did not finish."""
    reference: Result | None

    @property
    def replies(self) -> Path | None:
        """Where the replies of its programs are, if its nodes were programs."""
        return (
            self.folder / REPLIES if protocols.is_outside(self.problem.kind, self.manifest.method) else None
        )

    def trace(self) -> Iterator[trace.Record]:
        """A fleet's records, as far as it got."""
        path = self.folder / TRACE
        return trace.read_trace(path) if path.exists() else iter(())

    def messages(
        self,
        *,
        node: "Names" = None,
        kind: "Names" = None,
        ticks: "Ticks" = None,
        plugins: Sequence["Plugin"] = (),
    ) -> Iterator["Entry"]:
        """Play the run again, and yield a dict for each transmission, as ``cachefleet messages`` lists it.

        `node` and `kind` are one name or several, and `ticks` is a first and a last. Raises `InputError` for
        a bad filter, and after the last entry `RunError` if the replay did not have the saved digest.
        """
        from .messages.replay import saved_messages
        from .messages.selection import Selection

        protocols.load_plugins(plugins)
        if isinstance(node, tuple) and str(node) in self.problem.topology.nodes:
            node = str(node)  # One node of a networkx grid, and not several.
        return chain.from_iterable(saved_messages(self, Selection.of(node, kind, ticks)))

    def history(self) -> History:
        """Of a freshness run: the true and served values, refreshes and energy, instant by instant."""
        records = self.trace()
        if not isinstance(self.problem, Freshness):
            raise InputError(
                f"{self.folder} holds a run of {self.problem.kind}; only freshness has a history"
            )
        if not isinstance(header := next(records, None), trace.Header):
            raise InputError(f"{self.folder / TRACE} is missing or empty")
        recorder = FreshnessChecker(self.problem, header).recorder
        try:
            for record in records:
                recorder(record)
            return recorder.history()
        except LookupError:
            raise InputError(f"{self.folder / TRACE} is the trace of another run") from None


def load(folder: Folder) -> SavedRun:
    """Open a saved run."""
    folder = Path(folder)
    manifest = read(folder / MANIFEST, Manifest)
    if manifest is None:
        if (folder / COMPARISON).exists():
            raise InputError(f"{folder} holds a comparison; name one of the runs inside it")
        raise InputError(f"{folder} is not a saved run, as it has no {MANIFEST}; save one with --out")
    if not (folder / INSTANCE).exists():
        raise InputError(
            f"{folder / INSTANCE} is missing: it was removed, or the run was killed before it began"
        )
    scenario = Scenario.read(folder / SCENARIO)
    keys, (topology, demand, sensing) = scenario.problem, read_instance(folder / INSTANCE)
    if not isinstance(keys, FreshnessKeys):
        problem = keys.build(topology, demand)
    elif sensing is None:
        raise InputError(f"{folder / INSTANCE} has no readings, so it is not of this run")
    else:
        problem = keys.pose(topology, demand, sensing)
    result, reference = read(folder / RESULT, Result), read(folder / REFERENCE, Result)
    if result is not None:
        result.made_from(Source(problem, trace=(folder / TRACE).absolute() if result.fleet else None))
    return SavedRun(folder, manifest, scenario, problem, result, reference)


def read(path: Path, model: type[R]) -> R | None:
    """A document, or None if there is no such file."""
    if not path.is_file():
        return None
    text = read_text(path).text
    try:
        document = json.loads(text)
        if isinstance(document, dict) and isinstance(found := document.get("format"), int) and found > FORMAT:
            raise InputError(f"{path} has format {found}, newer than {FORMAT}: upgrade cachefleet")
        return model.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path} is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {one_line(error)}") from None


def write(path: Path, document: Record) -> None:
    """Write a document whole or not at all."""
    write_whole(path, (document.model_dump_json(indent=2) + "\n").encode())


def prepare(folder: Path, *, force: bool) -> None:
    """Make the folder, and see that it holds no run. Under `force` only a run's own files are removed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if force:
            _clear(folder)
    except OSError as error:
        raise unwritable(folder, error) from None
    if any((folder / name).exists() for name in _FILES):
        raise _taken(folder)


@contextmanager
def saving(folder: Path, manifest: Manifest, instance: Instance, *, force: bool) -> Generator[None]:
    """Claim the folder and save the inputs. An error before anything else is saved frees it again.

    The run that `force` replaces comes back after such an error, and if the disk fills.
    """
    replaced = _set_aside(folder) if force else []
    claimed = False
    try:
        prepare(folder, force=False)
        _claim(folder)
        claimed = True
        with writing_to(folder):
            stamped = manifest.model_copy(update={"python": sys.version_info[:2]})
            (folder / MANIFEST).write_text(stamped.model_dump_json(indent=2) + "\n", encoding="utf-8")
            heading = f"# The scenario as it ran. What it read and drew is in {INSTANCE}.\n"
            (folder / SCENARIO).write_text(heading + instance.scenario.to_toml(), encoding="utf-8")
            write_instance(folder / INSTANCE, instance.problem)
            yield
    except BaseException as error:
        begun = any(path.exists() and path.stat().st_size for path in (folder / TRACE, folder / RESULT))
        if not begun or (replaced and lacks_room(error)):
            if claimed:
                _clear(folder)
            while replaced:
                path = replaced.pop()
                path.replace(path.with_suffix(""))
        raise
    finally:
        for path in replaced:
            path.unlink(missing_ok=True)


def _claim(folder: Path) -> None:
    """Of two runs that were given one folder, only one can create the manifest."""
    try:
        (folder / MANIFEST).touch(exist_ok=False)
    except FileExistsError:
        raise _taken(folder) from None
    except OSError as error:
        raise unwritable(folder, error) from None


def _set_aside(folder: Path) -> list[Path]:
    """Rename the files of a saved run, which takes no room, and return them."""
    moved: list[Path] = []
    try:
        for name in _FILES if folder.is_dir() else ():
            aside = folder / f"{name}.replaced"
            aside.unlink(missing_ok=True)
            if (folder / name).exists():
                moved.append((folder / name).replace(aside))
    except OSError as error:
        raise unwritable(folder, error) from None
    return moved


def _clear(folder: Path) -> None:
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)


def _taken(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds a saved run already; choose another folder, or replace it with --force"
    )


def unwritable(folder: Path, error: OSError) -> InputError:
    """The error for a folder that cannot be saved in."""
    reason = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
    return InputError(f"{folder}: cannot save there: {reason}")
