"""`run` and `solve`: from a scenario to a result."""

import asyncio
import shlex
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from .. import solvers
from ..harness import harness_of, trace
from ..harness.placement.installation import prepared
from ..problems import Placement, Problem, UpdateBudget
from ..runtime.activity import doing
from ..runtime.hosting import Hosting
from ..scenario import protocols
from ..scenario.instance import Instance, NetworkLike, ScenarioLike, build
from ..scenario.protocols import Plugin
from ..scenario.scenario import Scenario
from . import saved
from .blocking import asynchronous, in_thread, synchronous
from .programs import Command, host_instance, protocol_of, words_of
from .progress import Progress, reporter
from .result import Reference, Result, fleet_figures, placement_of, priced, priced_at_the_end, suffered
from .source import Source

Folder = str | PathLike[str]

TO_REPLAY = "; to replay: "
_MOST_CELLS_BESIDE_PEERS = 20_000


async def run_async(
    scenario: ScenarioLike,
    *,
    topology: "NetworkLike | None" = None,
    protocol: str | None = None,
    program: Command | None = None,
    external: str | Sequence[str] | None = None,
    seed: int | None = None,
    reference: bool = True,
    out: Folder | None = None,
    force: bool = False,
    plugins: Sequence[Plugin] = (),
    progress: Progress | None = None,
    transport: Literal["mqtt", "sim"] = "mqtt",
    workers: int | None = None,
    broker: str | None = None,
    fleet: str = Hosting.fleet,
    topic_prefix: str = Hosting.topic_prefix,
    remote_workers: int = 0,
    connections: Literal["worker", "node"] = "worker",
    clock: Literal["lockstep", "wall"] = "lockstep",
    wait: float = Hosting.wait,
    tick_seconds: float = Hosting.tick_seconds,
    step_timeout: float = Hosting.step_timeout,
    tap: bool = False,
) -> Result:
    """Run a protocol as a fleet of agents, and set its placement beside the centralized reference.

    `scenario` is a file, a dict of its keys or a `Scenario`; a networkx graph or `Topology` given as
    `topology` replaces its network. `progress` is called with a line of text at each round. The other
    arguments are the flags of ``cachefleet run``.

    Raises `InputError` for bad input, `BrokerError` if the broker is unreachable or refuses, and `RunError`
    if the run cannot finish. A violated check is no error: see `Result.violations`.
    """
    hosting = Hosting(
        transport=transport,
        workers=workers,
        broker=broker,
        fleet=fleet,
        topic_prefix=topic_prefix,
        remote_workers=remote_workers,
        connections=connections,
        clock=clock,
        plugins=load_plugins(plugins),
        wait=wait,
        tick_seconds=tick_seconds,
        program=words_of(program),
        external=(external,) if isinstance(external, str) else tuple(map(str, external or ())),
        step_timeout=step_timeout,
        tap=tap,
    )
    instance = build(scenario, topology=topology, seed=seed, programs=hosting.has_programs)
    return await run_instance(
        instance, protocol, hosting, reference=reference, out=out, force=force, progress=progress
    )


def solve(
    scenario: ScenarioLike,
    *,
    topology: "NetworkLike | None" = None,
    solver: str = "best",
    seed: int | None = None,
    time_limit: float | None = None,
    out: Folder | None = None,
    force: bool = False,
    plugins: Sequence[Plugin] = (),
) -> Result:
    """Place the caches centrally, on the network as it is before any fault.

    The arguments are as for `run`, and the flags of ``cachefleet solve``. Raises `InputError` for bad input,
    and for a problem that is too large for the solver.
    """
    load_plugins(plugins)
    instance = build(scenario, topology=topology, seed=seed)
    return solve_instance(instance, solver, time_limit=time_limit, out=out, force=force)


run = synchronous(run_async)
solve_async = asynchronous(solve)


def load_plugins(plugins: Sequence[Plugin]) -> tuple[str, ...]:
    """Load each plugin's protocols, and return the names under which other processes can."""
    several = [plugins] if isinstance(plugins, str | PathLike | ModuleType | protocols.Protocol) else plugins
    return tuple(dict.fromkeys(filter(None, map(protocols.load_plugin, several))))


def solve_instance(
    instance: Instance,
    solver: str,
    *,
    time_limit: float | None = None,
    out: Folder | None = None,
    force: bool = False,
) -> Result:
    """`solve`, for a scenario that is already built."""
    if out is not None and not force:
        saved.prepare(Path(out), force=False)
    started = time.perf_counter()
    problem, scenario = instance.problem, instance.scenario
    with doing(f"waiting for the solver {solver}" + (f", limited to {time_limit:g} s" if time_limit else "")):
        solution = solvers.solve(
            problem, solver, seed=scenario.seed, time_limit=time_limit, settings=scenario.method
        )
    result = Result(
        problem=problem.kind,
        method=solver,
        seed=scenario.seed,
        **priced(problem, solution.placement),
        lower_bound=solution.lower_bound,
        seconds=round(time.perf_counter() - started, 3),
        violations=problem.violations(solution.placement),
        notes=[*instance.notes, *solution.notes],
    ).made_from(Source(problem, instance.objects))
    if out is not None:
        with saved.saving(Path(out), saved.Manifest(command="solve", method=solver), instance, force=force):
            saved.write(Path(out) / saved.RESULT, result)
    return result


async def run_instance(
    instance: Instance,
    protocol: str | None,
    hosting: Hosting,
    *,
    reference: bool = True,
    out: Folder | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Result:
    """`run`, for a scenario that is already built."""
    started = time.perf_counter()
    scenario, chosen = instance.scenario, protocols.choose(instance.problem, protocol)
    problem = prepared(instance.problem, chosen, scenario.seed, scenario.method)
    instance = replace(instance, problem=problem)
    if reference and chosen.coordinator is None and (reason := too_many_items(problem)):
        reference = False
        instance = replace(instance, notes=(*instance.notes, f"the reference was skipped: {reason}"))
    folder = None if out is None else Path(out)
    observers: list[trace.Observer] = [] if progress is None else [reporter(problem, progress)]

    def observe(record: trace.Record) -> None:
        for observer in observers:
            observer(record)

    protocol = protocol_of(problem.kind, protocol, hosting)
    harness = harness_of(
        problem, protocol, again=instance.saved, **scenario.conditions, clock=hosting.clock, observer=observe
    )
    if hosting.transport == "mqtt":
        protocols.require_importable(
            problem.kind, harness.protocol, "a run over MQTT", ', or use transport="sim"'
        )
    with ExitStack() as stack:
        if folder is not None:
            manifest = saved.Manifest(command="run", method=harness.protocol, clock=hosting.clock)
            stack.enter_context(saved.saving(folder, manifest, instance, force=force))
            observers.append(stack.enter_context(trace.TraceWriter(folder / saved.TRACE)))
        reference = reference and bool(solvers.names(problem))
        # This process has time to spare only while others host the agents, and wait for it.
        spare_time = hosting.transport == "mqtt" and hosting.clock == "lockstep"
        early = reference and spare_time and not scenario.faults.reach_agents
        solving = in_thread(_reference, problem, scenario) if early else None
        with doing(
            lambda: f"running {harness.protocol}" + f", round {harness.round:,}" * (harness.round > 0)
        ):
            summaries = await host_instance(instance, harness, hosting, folder and folder / saved.REPLIES)
        outcome = harness.outcome(summaries)
        findings = outcome.findings

        if reference and solving is None:
            after_faults = findings.placement if scenario.faults.reach_agents else None
            solving = in_thread(_reference, findings.problem, scenario, after_faults)
        central, notes = (None, []) if solving is None else await asyncio.wrap_future(solving)
        how = _replay_command(scenario, outcome.protocol, hosting, folder)
        result = Result(
            problem=problem.kind,
            method=outcome.protocol,
            seed=scenario.seed,
            **priced_at_the_end(problem, findings),
            **suffered(findings),
            **_beside(central),
            fleet=fleet_figures(problem, outcome, hosting.transport, len(summaries)),
            seconds=round(time.perf_counter() - started, 3),
            violations=[violation + TO_REPLAY + how for violation in findings.violations],
            notes=[*instance.notes, *findings.notes, *notes],
        ).made_from(Source(problem, instance.objects, findings))
        if folder is not None:
            if central is not None:
                saved.write(folder / saved.REFERENCE, central)
            saved.write(folder / saved.RESULT, result)
    return result


def too_many_items(problem: Problem, most_cells: int = _MOST_CELLS_BESIDE_PEERS) -> str | None:
    """Why solvers are not run unasked beside peers: they work on every item, and peers on those read."""
    items, nodes = len(problem.demand.items), len(problem.topology)
    if (items - 1) * nodes <= most_cells:
        return None
    return (
        f"for {items:,} items on {nodes:,} nodes a solver takes far longer than the reads; "
        "`cachefleet solve` runs one"
    )


def bound_near(problem: Problem, result: Result) -> float | None:
    """The result's lower bound, or else a quick one that its placement guides."""
    if result.lower_bound is not None or result.cost is None:
        return result.lower_bound
    return solvers.lower_bound(problem, placement_of(problem, result))


def _reference(
    problem: Problem | None, scenario: Scenario, after_faults: Placement | None = None
) -> tuple[Result | None, list[str]]:
    """The reference's result with a bound, if there can be one, and what to tell the user."""
    if problem is None:
        return None, ["with a server down at the end, there is no cost and no reference"]
    try:
        result = solve_instance(Instance(scenario, problem), solvers.names(problem)[0])
    except solvers.TooLarge as error:
        return None, [f"the reference was skipped: {error}"]
    # Faults change the shares of one server's items, and the bound must allow for those that the fleet kept.
    shared = isinstance(problem, UpdateBudget) and len(set(problem.servers)) < len(problem.servers)
    if shared and after_faults:
        bound = solvers.lower_bound(problem, after_faults)
    else:
        bound = bound_near(problem, result)
    result = result.model_copy(update={"lower_bound": bound})
    return result, [f"the reference: {note}" for note in (*result.notes, *result.violations)]


def _beside(central: Result | None) -> dict[str, Any]:
    if central is None or central.cost is None:
        return {}
    reference = Reference(method=central.method, total=central.cost.total)
    return {"reference": reference, "lower_bound": central.lower_bound}


def _replay_command(scenario: Scenario, protocol: str, hosting: Hosting, folder: Path | None) -> str:
    plugins = [word for module in hosting.plugins for word in ("--plugin", module)]
    option, choice = ("clock", "wall") if hosting.clock == "wall" else ("transport", "sim")
    if folder is not None and hosting.clock == "lockstep":
        return shlex.join(["cachefleet", "replay", str(folder), *plugins])
    if hosting.external:
        return "run it again with --out DIR, which saves what the clients said"
    key, name = ("program", shlex.join(hosting.program)) if hosting.program else ("protocol", protocol)
    if scenario.path is None:
        return f"fleet.run(scenario, {key}={name!r}, seed={scenario.seed}, {option}={choice!r})"
    flags = [f"--{key}", name, "--seed", str(scenario.seed), f"--{option}", choice]
    return shlex.join(["cachefleet", "run", str(scenario.path), *flags, *plugins])
