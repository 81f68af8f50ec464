"""One run of a sweep, done by any process: all that it needs comes with it, the input files included."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from ... import __version__, solvers
from ...broker import BrokerError
from ...problems.instants import ENVIRONMENTS
from ...runtime.control import RunError
from ...runtime.hosting import Hosting
from ...scenario import protocols
from ...scenario.instance import Instance, build
from ...topologies import InputError
from ..api import run_instance
from ..blocking import synchronous
from ..commands import without_command
from ..programs import RUN_PROGRAM
from ..result import Result
from ..solving import bound_near, solve_instance
from .keys import Keys
from .measures import measure
from .records import Ending

_FILE_KEYS = ("file", "positions")
_LONGEST_MESSAGE = 2000

_run = synchronous(run_instance)


@dataclass(frozen=True)
class Common:
    """What all the jobs of a sweep share."""

    files: dict[str, bytes]
    """The inputs as they were when the sweep started, under the names that the scenario gives them."""
    plugins: tuple[str, ...]
    time_limit: float | None
    transport: Literal["mqtt", "sim"]
    version: str = __version__
    program: tuple[str, ...] = ()


@dataclass(frozen=True)
class Job:
    """A method, and the scenario and seed that give its instance."""

    id: str
    keys: Keys
    seed: int
    method: str


def named_files(keys: Keys) -> Iterator[tuple[Keys, str]]:
    """Each table and key of a scenario that names a file."""
    problem: Keys = keys.get("problem", {})
    if isinstance(readings := problem.get("readings"), str) and readings not in ENVIRONMENTS:
        yield problem, "readings"
    for table in (keys.get("topology"), keys.get("demand"), keys.get("traffic"), readings):
        if isinstance(table, dict):
            yield from ((table, key) for key in _FILE_KEYS if isinstance(table.get(key), str))


def instance_of(keys: Keys, seed: int | None, files: dict[str, bytes], *, programs: bool = False) -> Instance:
    """Build an instance from copies of its files. Messages name the originals."""
    keys, originals = deepcopy(keys), dict[str, str]()

    def restored(text: str) -> str:
        for copy, original in originals.items():
            text = text.replace(copy, original)
        return text

    with TemporaryDirectory(prefix="cachefleet-") as folder:
        for number, (table, key) in enumerate(named_files(keys)):
            copy = Path(folder, str(number), Path(table[key]).name)
            copy.parent.mkdir()
            copy.write_bytes(files[table[key]])
            originals[str(copy)], table[key] = table[key], str(copy)
        try:
            instance = build(keys, seed=seed, programs=programs)
        except InputError as error:
            raise InputError(restored(str(error))) from None
    return replace(instance, notes=tuple(map(restored, instance.notes)))


def prepare_worker(work: str, version: str, plugins: tuple[str, ...]) -> None:
    """Load the plugins of a sweep or a campaign in this process, which must have that work's version."""
    if version != __version__:
        raise RunError(f"a worker has cachefleet {__version__}, and the {work} {version}")
    protocols.load_plugins(plugins)


def perform(job: Job, common: Common) -> Ending:
    """Do the run. Only a fault of this process's set-up, which would spoil every run, is raised."""
    prepare_worker("sweep", common.version, common.plugins)
    try:
        result = _result(job, common)
    except (solvers.TooLarge, _Unsuitable) as error:
        return Ending(status="skipped", message=_line(error))
    except (InputError, RunError, BrokerError) as error:
        return Ending(status="failed", message=_line(error))
    except Exception as error:
        return Ending(status="failed", message=_line(f"{type(error).__name__}: {error}"))
    return Ending(
        status="violated" if result.violations else "ok",
        figures=measure(result),
        digest=result.fleet and result.fleet.digest,
        message=_line(" | ".join([*map(without_command, result.violations)] or result.notes)),
    )


class _Unsuitable(Exception):  # noqa: N818
    """The method suits other cases of the sweep, but not this one."""


def _result(job: Job, common: Common) -> Result:
    instance = instance_of(job.keys, job.seed, common.files, programs=bool(common.program))
    command, _, name = job.method.partition(":")
    suitable = (protocols if command == "run" else solvers).names(instance.problem)
    program = common.program if job.method == RUN_PROGRAM else ()
    if name not in suitable and not program:
        raise _Unsuitable(f"it does not suit this problem, which takes {', '.join(suitable) or 'none'}")
    if command == "solve":
        return solve_instance(instance, name, time_limit=common.time_limit)
    hosting = Hosting(transport=common.transport, plugins=common.plugins, program=program)
    # Solvers see the network as it starts. A run that may end on another needs a reference of its own.
    if instance.scenario.faults.reach_agents:
        return _run(instance, name, hosting)
    if (result := _run(instance, name, hosting, reference=None)).faults:
        return result
    return result.model_copy(update={"lower_bound": bound_near(instance.problem, result)})


def _line(message: Any) -> str:
    text = " ".join(str(message).split())[:_LONGEST_MESSAGE]
    return text.encode("utf-8", "backslashreplace").decode()
