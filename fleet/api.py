"""`run` and `solve`: from a scenario to a result."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Literal

from .. import solvers
from ..harness import harness_of, trace
from ..harness.placement.installation import prepared
from ..runtime.activity import doing
from ..runtime.hosting import Hosting
from ..scenario import protocols
from ..scenario.instance import Instance, NetworkLike, ScenarioLike, build
from ..scenario.protocols import Plugin, load_plugins
from . import saved
from .blocking import asynchronous, in_thread, synchronous
from .commands import replay_command, with_command
from .programs import Command, host_instance, protocol_of, words_of
from .progress import Progress, reporter
from .result import Result, fleet_figures, priced_at_the_end, suffered
from .saved import Folder
from .solving import beside, solve_instance, solve_reference, too_many_items
from .source import Source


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
        instance, protocol, hosting, reference=bool(reference), out=out, force=force, progress=progress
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


async def run_instance(
    instance: Instance,
    protocol: str | None,
    hosting: Hosting,
    *,
    reference: bool | None = True,
    out: Folder | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Result:
    """`run`, for a scenario that is already built.

    With `reference` None it has one only if it met a fault. Batteries can empty with none declared.
    """
    started = time.perf_counter()
    scenario, chosen = instance.scenario, protocols.choose(instance.problem, protocol)
    problem = prepared(instance.problem, chosen, scenario.seed, scenario.method)
    instance = replace(instance, problem=problem)
    if not solvers.names(problem):
        reference = False
    elif chosen.coordinator is None and (reason := too_many_items(problem)):
        skipped = [f"the reference was skipped: {reason}"] if reference else []
        instance, reference = replace(instance, notes=(*instance.notes, *skipped)), False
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
        # This process has time to spare only while others host the agents, and wait for it.
        spare_time = hosting.transport == "mqtt" and hosting.clock == "lockstep"
        early = reference and spare_time and not scenario.faults.reach_agents
        solving = in_thread(solve_reference, problem, scenario) if early else None
        with doing(
            lambda: f"running {harness.protocol}" + f", round {harness.round:,}" * (harness.round > 0)
        ):
            summaries = await host_instance(instance, harness, hosting, folder and folder / saved.REPLIES)
        outcome = harness.outcome(summaries)
        findings = outcome.findings

        if (reference and solving is None) or (reference is not False and findings.faults):
            solving = in_thread(solve_reference, findings.problem, scenario)
        central, notes = (None, []) if solving is None else await asyncio.wrap_future(solving)
        how = replay_command(scenario, outcome.protocol, hosting, folder)
        result = Result(
            problem=problem.kind,
            method=outcome.protocol,
            seed=scenario.seed,
            **priced_at_the_end(problem, findings),
            **suffered(findings),
            **beside(central),
            fleet=fleet_figures(problem, outcome, hosting.transport, len(summaries)),
            seconds=round(time.perf_counter() - started, 3),
            violations=[with_command(violation, how) for violation in findings.violations],
            notes=[*instance.notes, *findings.notes, *notes],
        ).made_from(Source(problem, instance.objects, findings))
        if folder is not None:
            if central is not None:
                saved.write(folder / saved.REFERENCE, central)
            saved.write(folder / saved.RESULT, result)
    return result
