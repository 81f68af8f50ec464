"""A sweep's folder. The journal is the record; the tables are made from it, and can be made again."""

import json
import logging
from collections.abc import Generator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from ...topologies import InputError
from ...topologies.errors import counted
from ...topologies.writing import append_whole, write_whole
from .. import saved
from .records import Ending, Entry, Layout

FORMAT = 1
LAYOUT = "sweep.json"
JOURNAL = "runs.jsonl"
RESULTS = "results.csv"
SUMMARY = "summary.csv"
VIOLATED = "violated"
_LOCK = ".sweep.lock"
_MOST_CHANGES_NAMED = 5

_log = logging.getLogger(__name__)


class Journal:
    """The endings so far, by their runs' ids."""

    def __init__(self, folder: Path, endings: dict[str, Ending]) -> None:
        self._path = folder / JOURNAL
        self.endings = endings
        write_whole(self._path, "".join(_line(run, ending) for run, ending in endings.items()).encode())

    def add(self, run: str, ending: Ending) -> None:
        """Return once the ending is on the disk."""
        append_whole(self._path, _line(run, ending).encode(), durably=True)
        self.endings[run] = ending


def _line(run: str, ending: Ending) -> str:
    return Entry.model_validate({**ending.model_dump(), "id": run}).model_dump_json() + "\n"


@contextmanager
def claim(folder: Path, layout: Layout, *, force: bool) -> Generator[Journal]:
    """Take the folder for this sweep, with what an earlier attempt at it finished."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise InputError(
                f"another sweep is running in {folder}; wait, or choose another folder"
            ) from None
        except OSError as error:
            raise saved.unwritable(folder, error) from None
        endings = {} if force else _still_valid(folder, layout)
        saved.write(folder / LAYOUT, layout)
        yield Journal(folder, endings)


def _still_valid(folder: Path, layout: Layout) -> dict[str, Ending]:
    """The earlier endings, if the sweep still calls for every result among them."""
    if not (folder / LAYOUT).exists():
        for name in (name for name in (JOURNAL, RESULTS, SUMMARY) if (folder / name).exists()):
            raise InputError(f"{folder} has a {name} but no {LAYOUT}; choose another folder, or use --force")
        return {}
    before, endings = read_layout(folder), read_endings(folder)
    wanted = {slot.id for slot in layout.slots()}
    if stale := sum(bool(ending.figures) for run, ending in endings.items() if run not in wanted):
        raise InputError(
            f"the scenario has changed since the sweep in {folder} began ({_changes(before, layout)}), "
            f"so {counted(stale, 'finished run')} would be lost; undo that, choose another folder, "
            "or start again with --force"
        )
    if endings and before.cachefleet != layout.cachefleet:
        _log.warning("the earlier runs were made by cachefleet %s; --force repeats them", before.cachefleet)
    return {run: ending for run, ending in endings.items() if run in wanted}


def _changes(before: Layout, now: Layout) -> str:
    keys = before.conditions | now.conditions
    changed = [key for key in keys if before.conditions.get(key) != now.conditions.get(key)]
    cases = [case.values for case in now.cases]
    fewer = {
        "sweep.seeds": set(before.seeds) - set(now.seeds),
        "sweep.methods": before.methods.keys() - now.methods.keys(),
        "the varied values": any(case.values not in cases for case in before.cases),
    }
    changed += [name for name, missing in fewer.items() if missing]
    return ", ".join(changed[:_MOST_CHANGES_NAMED]) or "its cases"


def read_layout(folder: Path) -> Layout:
    path = folder / LAYOUT
    if not path.is_file():
        raise InputError(f"{folder} holds no sweep, as it has no {LAYOUT}")
    try:
        document = json.loads(path.read_bytes())
        found = document.get("format") if isinstance(document, dict) else None
        if not (isinstance(found, int) and found > FORMAT):
            return Layout.model_validate(document)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is damaged; restore it, or start again with --force") from None
    raise InputError(f"{path} has format {found}, newer than {FORMAT}: upgrade cachefleet")


def read_endings(folder: Path) -> dict[str, Ending]:
    """A later line replaces an earlier one of its run. A run whose line is unreadable has not ended."""
    path = folder / JOURNAL
    *lines, _torn = (path.read_bytes() if path.exists() else b"").split(b"\n")
    endings: dict[str, Ending] = {}
    for number, line in enumerate(lines, 1):
        try:
            entry = Entry.model_validate_json(line)
        except ValidationError:
            _log.warning("%s, line %d is damaged: its run counts as not done", path, number)
        else:
            endings[entry.id] = entry
    return endings
