"""From a scenario with a ``[sweep]`` table to its runs, with every case checked before the first starts."""

import inspect
import json
import math
import os
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from ... import solvers
from ...problems import Problem
from ...scenario import protocols
from ...scenario.instance import ScenarioLike
from ...scenario.mistakes import nearest
from ...scenario.scenario import Scenario
from ...solvers.table import SOLVERS
from ...topologies import InputError
from ...topologies.errors import located
from ...topologies.text import read_bytes
from ...topologies.writing import write_whole
from ..commands import command_line, run_command
from ..programs import RUN_PROGRAM
from .job import Common, Job, instance_of, named_files
from .keys import MOST_RUNS, Keys, changed, dotted, value_at
from .records import Case, Layout, Slot, Value, fingerprint
from .source import Source, read_source

_MOST_TRIAL_BUILDS = 200


@dataclass(frozen=True)
class Plan:
    """A sweep, ready to run."""

    layout: Layout
    common: Common
    scenarios: dict[str, Keys]
    """Each case's, by its fingerprint."""
    folder: Path
    """What their paths are relative to."""

    def job(self, slot: Slot) -> Job:
        return Job(slot.id, self.scenarios[slot.case.fingerprint], slot.seed, slot.method)

    def save_alone(self, job: Job, path: Path) -> str:
        """Write a job's scenario, with its varied keys and its seed, and return the command that runs it."""
        keys = deepcopy(job.keys)
        for table, key in named_files(keys):
            table[key] = str((self.folder / table[key]).resolve())
        path.parent.mkdir(exist_ok=True)
        write_whole(path, tomli_w.dumps({"seed": job.seed} | keys).encode())
        command, _, name = job.method.partition(":")
        if command == "solve":
            return command_line("solve", str(path), "--solver", name, plugins=self.common.plugins)
        program = self.common.program if job.method == RUN_PROGRAM else ()
        return run_command(path, name, program, self.common.plugins)


def make_plan(
    scenario: ScenarioLike, *, quick: bool, plugins: tuple[str, ...], program: tuple[str, ...] = ()
) -> Plan:
    """Raises `InputError` for a mistake in any case, and if no instance at all can be built."""
    source = read_source(scenario, quick=quick)
    sweep = source.sweep
    checked = [(changes, _scenario(source, changes, bool(program))) for changes in sweep.changes()]
    first = checked[0][1].seed
    seeds = sweep.seeds if isinstance(sweep.seeds, list) else list(range(first, first + sweep.seeds))
    if (runs := len(checked) * len(seeds) * max(len(sweep.methods), 1)) > MOST_RUNS:
        raise InputError(f"{source.place('sweep')}the sweep has {runs:,} runs; the limit is {MOST_RUNS:,}")
    own = [RUN_PROGRAM] if program else []
    _require_known_methods(source, {each.problem.kind for _, each in checked}, own)

    files: dict[str, bytes] = {}
    prints: dict[str, str] = {}
    cases: dict[str, Case] = {}
    scenarios: dict[str, Keys] = {}
    for changes, each in checked:
        keys = _dump(each, exclude_unset=True)
        names = [table[key] for table, key in named_files(keys)]
        for name in (name for name in names if name not in files):
            with located(source.folder / name):
                files[name] = read_bytes(source.folder / name)
            prints[name] = fingerprint(files[name])
        mark = fingerprint([_dump(each, exclude_defaults=True), [prints[name] for name in names]])
        values = _values(sweep.axes, changes, each)
        if mark in cases:
            raise InputError(
                f"{source.place('sweep')}two cases give the same scenario, with {describe(values)}; drop one"
            )
        cases[mark], scenarios[mark] = Case(values=values, fingerprint=mark), keys

    problem = _first_problem(source, list(scenarios.values()), seeds, files, bool(program))
    central = [f"solve:{name}" for name in solvers.names(problem)[:1]]
    usual = [*(own or (f"run:{name}" for name in protocols.names(problem)[:1])), *central]
    methods = list(dict.fromkeys([*(sweep.methods or usual), *own]))
    reference = sweep.reference or next(method for method in (*central, *methods) if method in methods)
    if reference not in methods:
        raise InputError(
            f"{source.place('sweep', 'reference')}sweep.reference is {reference!r}, which is not among "
            f"the sweep's methods; {nearest(reference, methods)}"
        )
    code = {method: _plugin_code(method, {each.problem.kind for _, each in checked}) for method in methods}
    code |= {method: _program_code(program) for method in own}
    conditions = {key: json.dumps(value) for key, value in dotted(source.keys)}
    conditions |= {"sweep.time_limit": str(sweep.time_limit), "sweep.transport": sweep.transport}
    conditions |= {f"the file {name}": mark for name, mark in prints.items()}
    conditions |= {f"the code of {method}": fingerprint(marks) for method, marks in code.items() if marks}
    layout = Layout(
        title=sweep.title,
        axes=sweep.axes,
        cases=list(cases.values()),
        seeds=seeds,
        methods={
            method: fingerprint([sweep.transport, code[method]] if "run:" in method else sweep.time_limit)
            for method in methods
        },
        reference=reference,
        own_reference=reference in central,
        plot=sweep.plot,
        conditions=conditions,
    )
    common = Common(
        files, tuple(map(_from_anywhere, plugins)), sweep.time_limit, sweep.transport, program=program
    )
    return Plan(layout, common, scenarios, source.folder)


def describe(values: Mapping[str, Any]) -> str:
    """A case in words."""
    return ", ".join(f"{key} = {value}" for key, value in values.items() if value is not None)[:300]


def _scenario(source: Source, changes: Keys, programs: bool) -> Scenario:
    try:
        scenario = Scenario.from_dict(changed(source.keys, changes), folder=source.folder)
        scenario.check_settings(programs=programs)
    except ValueError as error:
        # A mistake that the file makes without the sweep is best told with its own line.
        if source.path is not None:
            try:
                Scenario.read(source.path).check_settings(programs=programs)
            except InputError as plain:
                if str(plain).endswith(str(error)):
                    raise plain from None
        case = f"with {describe(changes)}: " if changes else ""
        raise InputError(f"{source.place('sweep')}{case}{error}") from None
    return scenario


def _dump(scenario: Scenario, **leaving: Any) -> Keys:
    return scenario.model_dump(mode="json", by_alias=True, exclude={"seed"}, exclude_none=True, **leaving)


def _values(axes: list[list[str]], changes: Keys, scenario: Scenario) -> dict[str, Value]:
    """A key that only other cases set has the scenario's own value."""
    keys = (key for axis in axes for key in axis)
    return {key: _cell(changes[key] if key in changes else value_at(scenario.to_dict(), key)) for key in keys}


def _cell(value: Any) -> Value:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _require_known_methods(source: Source, kinds: set[str], own: list[str]) -> None:
    known = {f"run:{name}" for kind in kinds for name in protocols.of_kind(kind)}
    known |= {f"solve:{name}" for kind in kinds for name in SOLVERS.get(kind, ())}
    for method in (method for method in source.sweep.methods if method not in known and method not in own):
        raise InputError(
            f"{source.place('sweep', 'methods')}{method!r} is no method for {' or '.join(sorted(kinds))} "
            f"(a protocol of your own needs --plugin); {nearest(method, known)}"
        )


def _first_problem(
    source: Source, cases: list[Keys], seeds: list[int], files: dict[str, bytes], programs: bool
) -> Problem:
    """The first instance that can be built. Where none can, the input is at fault, and not the runs."""
    errors: list[InputError] = []
    for keys, seed in _trials(cases, seeds):
        try:
            return instance_of(keys, seed, files, programs=programs).problem
        except InputError as error:
            errors.append(error)
    raise InputError(f"{source.place()}{errors[0]}")


def _trials(cases: list[Keys], seeds: list[int]) -> Iterator[tuple[Keys, int]]:
    for seed in seeds[: max(1, _MOST_TRIAL_BUILDS // len(cases))]:
        yield from ((keys, seed) for keys in cases)


def _plugin_code(method: str, kinds: set[str]) -> list[str]:
    """The fingerprints of the files that define a user's protocol. Ours go by the version."""
    name = method.removeprefix("run:")
    found = [protocol for kind in kinds if (protocol := protocols.of_kind(kind).get(name))]
    for each in found:
        protocols.require_importable(each.problem, name, "a sweep", "")
    modules = {inspect.getmodule(part) for each in found for part in (each.role, each.coordinator) if part}
    theirs = [module for module in modules if module and not module.__name__.startswith("cachefleet.")]
    paths = [Path(getattr(module, "__file__", None) or "") for module in theirs]
    return sorted(fingerprint(path.read_bytes()) for path in paths if path.is_file())


def _program_code(program: tuple[str, ...]) -> list[str]:
    """The fingerprints of a command, and of each file that it names."""
    files = (Path(word) for word in program if os.path.isfile(word))
    return [fingerprint(list(program)), *(fingerprint(path.read_bytes()) for path in files)]


def _from_anywhere(plugin: str) -> str:
    """A plugin's name for a process that has another current folder."""
    nearby = Path(plugin if plugin.endswith(".py") else f"{plugin}.py")
    return str(nearby.resolve()) if nearby.is_file() else plugin
