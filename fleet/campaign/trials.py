"""Running a campaign's schedules, saving those that fail, and keeping its progress."""

import hashlib
import logging
import multiprocessing
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import Literal

import msgspec
import tomli_w

from ...harness.record import Record
from ...runtime.control import RunError
from ...runtime.hosting import Hosting
from ...scenario import protocols
from ...scenario.instance import ScenarioLike, build
from ...scenario.kinds import KINDS
from ...scenario.protocols import Plugin, load_plugins
from ...topologies import InputError
from ...topologies.text import read_bytes
from ...topologies.writing import write_whole
from .. import saved
from ..commands import run_command
from ..programs import Command, protocol_of, require_local, words_of
from ..sweep.cluster import perform_on_cluster
from ..sweep.job import named_files
from .coverage import CONDITIONS, RULES
from .faults import Keys
from .schedule import Common, Trial, attempt, is_large, perform
from .shrink import shrink

PROGRESS = "progress.json"
LARGE = 0.02
# One cause often fails many schedules, and shrinking each would take far longer than the campaign.
_MOST_FAILURES = 5
_SAVE_SECONDS = 10
_QUEUED_PER_JOB = 64

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    """A schedule that broke a check, made small."""

    seed: int
    protocol: str
    violation: str
    scenario: str
    """The file that it was saved as."""
    command: str


@dataclass
class Campaign:
    """How many schedules ran, which failed, and what they tried."""

    runs: int
    failures: list[Failure]
    large: int = 0
    """How many of the schedules were large."""
    overloaded: int = 0
    """How many ended early, with no rule broken, because their shared radio could not carry the protocol."""
    rules: dict[str, int] = field(default_factory=lambda: dict.fromkeys(RULES, 0))
    """For each rule of the checkers, the schedules in which something happened that could have broken it."""
    faults: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CONDITIONS, 0))
    """For each kind of fault, and for traffic and each radio, the schedules in which it took effect."""


class _Progress(Record):
    format: Literal[1] = 1
    conditions: str
    """A hash of all that decides the schedules."""
    campaign: Campaign


def run_campaign(
    runs: int | None,
    *,
    scenario: "ScenarioLike | None" = None,
    seed: int = 0,
    protocol: str | None = None,
    large: float = LARGE,
    seconds: float | None = None,
    resume: bool = False,
    out: Path = Path("campaign"),
    jobs: int = 1,
    scheduler: str | None = None,
    plugins: Sequence[Plugin] = (),
    program: Command | None = None,
    progress: Callable[[int], None] | None = None,
) -> Campaign:
    """Run the schedules `seed`, `seed` + 1, …, taking the loaded protocols (or those of one name) in turn.

    The arguments are those of ``cachefleet campaign``. With `runs` None, only `seconds` ends it.
    """
    require_local(words := words_of(program), scheduler)
    modules = load_plugins(plugins)
    protocol = protocol_of("allocation", protocol, Hosting(program=words))
    common, out = _common(scenario, protocol, large, modules, words), Path(out)
    for each in (each for kind in KINDS for each in protocols.of_kind(kind).values()):
        if (jobs > 1 or scheduler) and protocol == each.name:
            protocols.require_importable(each.problem, each.name, "a campaign on several jobs", "")
    conditions = hashlib.sha256(msgspec.json.encode((seed, common), order="sorted")).hexdigest()
    campaign = _resumed(out / PROGRESS, conditions) if resume else Campaign(0, [])
    seeds = islice(count(seed + campaign.runs), None if runs is None else max(runs - campaign.runs, 0))
    started = saved_at = time.monotonic()
    failures, finished = len(campaign.failures), False

    def save() -> None:
        out.mkdir(parents=True, exist_ok=True)
        saved.write(out / PROGRESS, _Progress(conditions=conditions, campaign=campaign))

    try:
        with closing(_trials(seeds, common, jobs, scheduler)) as trials:
            for trial in trials:
                _count(campaign, seed + campaign.runs, trial, common, out)
                if progress is not None:
                    progress(campaign.runs)
                now = time.monotonic()
                if len(campaign.failures) - failures == _MOST_FAILURES:
                    break
                if seconds is not None and now - started >= seconds:
                    break
                if now - saved_at >= _SAVE_SECONDS:
                    save()
                    saved_at = now
        finished = True
    finally:
        # A short campaign that ends by itself has nothing to resume, and leaves no folder behind.
        if campaign.runs and (resume or seconds is not None or saved_at != started or not finished):
            save()
    return campaign


def _common(
    source: "ScenarioLike | None",
    protocol: str | None,
    large: float,
    plugins: tuple[str, ...],
    program: tuple[str, ...],
) -> Common:
    if not 0 <= large <= 1:
        raise InputError(f"--large is {large:g}; write a share from 0 to 1")
    if source is None:
        return Common(protocol, None, {}, large, plugins, program)
    scenario, files = build(source, programs=bool(program)).scenario, dict[str, bytes]()
    keys = scenario.model_dump(
        mode="json", by_alias=True, exclude_unset=True, exclude_none=True, exclude={"sweep"}
    )
    # A failure is saved in another folder, from which it must find the same files.
    for table, key in named_files(keys):
        path = (scenario.folder / table[key]).resolve()
        table[key], files[str(path)] = str(path), read_bytes(path)
    return Common(protocol, keys, files, large, plugins, program)


def _resumed(path: Path, conditions: str) -> Campaign:
    if (found := saved.read(path, _Progress)) is None:
        return Campaign(0, [])
    if found.conditions != conditions:
        raise InputError(
            f"{path} is of a campaign with another scenario, seed, protocol, plugin, program, --large or "
            "version; repeat its command, or leave out --resume"
        )
    _log.info("resuming after %s schedules", f"{found.campaign.runs:,}")
    return found.campaign


def _trials(seeds: Iterator[int], common: Common, jobs: int, scheduler: str | None) -> Generator[Trial]:
    """Each seed's trial, in order."""
    if scheduler is not None:
        yield from _on_cluster(seeds, common, scheduler, jobs if jobs > 1 else None)
    elif jobs == 1:
        yield from (perform(seed, common) for seed in seeds)
    else:
        context = multiprocessing.get_context("spawn")
        with context.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            started = (pool.apply_async(perform, (seed, common)) for seed in seeds)
            queue = deque(islice(started, _QUEUED_PER_JOB * jobs))
            while queue:
                yield queue.popleft().get()
                queue.extend(islice(started, 1))


def _on_cluster(seeds: Iterator[int], common: Common, address: str, at_once: int | None) -> Generator[Trial]:
    ended: dict[int, Trial] = {}
    following = 0
    with closing(perform_on_cluster(_numbered, enumerate(seeds), common, address, at_once)) as trials:
        for (number, seed), trial in trials:
            if trial is None:
                raise RunError(f"each Dask worker that tried the schedule of seed {seed} died")
            ended[number] = trial
            while following in ended:
                yield ended.pop(following)
                following += 1


def _numbered(job: tuple[int, int], common: Common) -> Trial:
    return perform(job[1], common)


def _count(campaign: Campaign, seed: int, trial: Trial, common: Common, out: Path) -> None:
    if trial.violation is not None:
        campaign.failures.append(_save(seed, trial, common, out))
    campaign.runs += 1
    campaign.overloaded += trial.overloaded
    campaign.large += is_large(seed, common.large)
    for counts, found in ((campaign.rules, trial.rules), (campaign.faults, trial.faults)):
        for name in found:
            counts[name] = counts.get(name, 0) + 1


def _rule(violation: str | None) -> str | None:
    return violation and violation.split(": ")[1]


def _save(seed: int, trial: Trial, common: Common, out: Path) -> Failure:
    protocol, violation = trial.protocol, trial.violation or ""

    def fails_alike(simpler: Keys) -> bool:
        nonlocal violation
        try:
            found = attempt(simpler, protocol, common).violation
        except InputError:
            return False
        if found is None or _rule(found) != _rule(violation):
            return False
        violation = found
        return True

    small = shrink(trial.keys, fails_alike)
    out.mkdir(parents=True, exist_ok=True)
    paths = (out / f"failure-{seed}{f'-{copy}' if copy > 1 else ''}.toml" for copy in count(1))
    path = next(path for path in paths if not path.exists())
    write_whole(path, tomli_w.dumps({key: table for key, table in small.items() if table != {}}).encode())
    command = run_command(path, protocol, common.program, common.plugins)
    return Failure(seed, protocol, violation, str(path), command)
