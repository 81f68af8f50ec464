"""Running a campaign's scenarios in memory, and saving those that fail."""

import asyncio
import multiprocessing
import shlex
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import tomli_w

from ...harness import harness_of
from ...runtime.control import RunError
from ...runtime.memory import host_in_memory
from ...scenario import protocols
from ...scenario.instance import ScenarioLike, build
from ...scenario.kinds import KINDS
from ...scenario.protocols import Plugin
from ...topologies import InputError
from ...topologies.writing import write_whole
from ..api import load_plugins
from ..sweep.job import named_files
from .draw import Keys, draw_scenario, with_drawn_faults
from .shrink import shrink

# One cause often fails many schedules, and shrinking each would take far longer than the campaign.
_MOST_FAILURES = 5


@dataclass(frozen=True)
class Failure:
    """A schedule that broke a check, made small."""

    seed: int
    protocol: str
    violation: str
    scenario: str
    """The file that it was saved as."""
    command: str


@dataclass(frozen=True)
class Campaign:
    """How many schedules ran, and which failed."""

    runs: int
    failures: list[Failure]


def first_violation(keys: Keys, protocol: str) -> str | None:
    """What goes wrong first in a scenario, if anything."""
    instance = build(keys)
    harness = harness_of(instance.problem, protocol, **instance.scenario.conditions)
    try:
        outcome = harness.outcome(asyncio.run(host_in_memory(harness)))
    except RunError as error:
        return f"tick ?: agent failed: {error}"
    return next(iter(outcome.findings.violations), None)


def _kind(violation: str | None) -> str | None:
    return violation and violation.split(": ")[1]


def _trial(seed: int, name: str | None, base: Keys | None) -> tuple[int, str, Keys, str | None]:
    if base is None:
        entrants = [p for kind in KINDS for p in protocols.of_kind(kind).values() if name in (None, p.name)]
        if not entrants:
            raise InputError(f"there is no protocol {name!r} (one of your own needs --plugin)")
        protocol = entrants[seed % len(entrants)]
        keys = draw_scenario(
            seed, protocol.problem, unicast_too=protocol.suits_unicast, traffic=protocol.coordinator is None
        )
    else:
        problem = build(base).problem
        names = [name] if name else protocols.names(problem, traffic="traffic" in base)
        protocol = protocols.choose(problem, names[seed % len(names)])
        keys = with_drawn_faults(seed, base, problem)
    return seed, protocol.name, keys, first_violation(keys, protocol.name)


def _keys_of(source: ScenarioLike) -> Keys:
    """A scenario's keys, which find its files from any folder."""
    scenario = build(source).scenario
    keys = scenario.model_dump(
        mode="json", by_alias=True, exclude_unset=True, exclude_none=True, exclude={"sweep"}
    )
    for table, key in named_files(keys):
        table[key] = str((scenario.folder / table[key]).resolve())
    return keys


def _begin_process(plugins: Sequence[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for module in plugins:
        protocols.load_plugin(module)


def _trials(
    seeds: range, name: str | None, base: Keys | None, jobs: int, plugins: Sequence[str]
) -> Iterator[tuple[int, str, Keys, str | None]]:
    trial = partial(_trial, name=name, base=base)
    if jobs == 1:
        yield from map(trial, seeds)
        return
    with multiprocessing.get_context("spawn").Pool(jobs, _begin_process, (plugins,)) as pool:
        yield from pool.imap(trial, seeds)


def _save(seed: int, protocol: str, keys: Keys, violation: str, out: Path, plugins: Sequence[str]) -> Failure:
    def fails_alike(simpler: Keys) -> bool:
        try:
            return _kind(first_violation(simpler, protocol)) == _kind(violation)
        except InputError:
            return False

    small = shrink(keys, fails_alike)
    out.mkdir(parents=True, exist_ok=True)
    paths = (out / f"failure-{seed}{f'-{copy}' if copy > 1 else ''}.toml" for copy in count(1))
    path = next(path for path in paths if not path.exists())
    write_whole(path, tomli_w.dumps({key: table for key, table in small.items() if table != {}}).encode())
    words = ["cachefleet", "run", str(path), "--protocol", protocol, "--transport", "sim"]
    command = shlex.join([*words, *(word for module in plugins for word in ("--plugin", module))])
    return Failure(seed, protocol, first_violation(small, protocol) or violation, str(path), command)


def run_campaign(
    runs: int,
    *,
    scenario: "ScenarioLike | None" = None,
    seed: int = 0,
    protocol: str | None = None,
    out: Path = Path("campaign"),
    jobs: int = 1,
    plugins: Sequence[Plugin] = (),
    progress: Callable[[int], None] | None = None,
) -> Campaign:
    """Run the schedules `seed`, `seed` + 1, …, taking the loaded protocols (or those of one name) in turn.

    Each schedule has a small random network, or that of `scenario`, with its demand and traffic.
    """
    modules, base = load_plugins(plugins), None if scenario is None else _keys_of(scenario)
    for each in (each for kind in KINDS for each in protocols.of_kind(kind).values()):
        if jobs > 1 and protocol == each.name:
            protocols.require_importable(each.problem, each.name, "a campaign with several jobs", "")
    failures: list[Failure] = []
    done = 0
    for number, name, keys, violation in _trials(range(seed, seed + runs), protocol, base, jobs, modules):
        done += 1
        if violation is not None:
            failures.append(_save(number, name, keys, violation, out, modules))
        if progress is not None:
            progress(done)
        if len(failures) == _MOST_FAILURES:
            break
    return Campaign(done, failures)
