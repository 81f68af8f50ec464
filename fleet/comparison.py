"""`compare`: every protocol and solver that suits a scenario, on the same network and demand."""

import asyncio
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

from .. import solvers
from ..harness.placement.installation import needs_installation, with_placement
from ..harness.record import Record
from ..problems import Freshness, Problem
from ..runtime.hosting import Hosting
from ..scenario import protocols
from ..scenario.instance import Instance, NetworkLike, ScenarioLike, build
from ..scenario.mistakes import nearest
from ..scenario.protocols import Plugin, load_plugins
from ..topologies import InputError
from . import notebook, saved
from .api import run_instance
from .blocking import in_thread, synchronous
from .commands import command_line, with_command, without_command
from .programs import RUN_PROGRAM, Command, words_of
from .progress import Progress
from .result import Result, placement_of, row_of
from .saved import Folder
from .solving import bound_near, solve_instance, too_many_items

TIME_LIMIT = 10.0
# Items times nodes, under traffic. It is more than a run allows its reference, which has no time limit.
_MOST_CELLS = 100_000
_UNSERVED = (
    "the solvers' rows have a cost but no service: only under allocation is a solver's placement served "
    "the reads of [traffic]"
)


class Row(Record):
    """One method of a comparison."""

    method: str
    """``run:NAME`` or ``solve:NAME``."""
    ratio: float | None
    """Its total over the reference's."""
    gap: float | None
    """By what fraction its total exceeds the bound; None where faults have changed the problem."""
    result: Result
    """The method's whole result, as `run` or `solve` gives it. Under `[traffic]`, a solver of `allocation`
    also has the `service` of its placement."""


class Comparison(Record):
    """The results of several methods."""

    format: Literal[1] = 1
    """The version of this document."""
    problem: str
    """The kind of problem."""
    seed: int
    """The seed that was used."""
    uncached: float | None
    """The total without caching; None for freshness."""
    lower_bound: float | None
    """The best bound that any of the solvers proved, or else the one that a run would give."""
    rows: list[Row]
    skipped: dict[str, str]
    """Why each solver that was left out could not take the problem."""
    notes: list[str]
    """What was assumed or dropped."""

    def _table(self) -> list[dict[str, object]]:
        return [
            row_of(row.result) | {"method": row.method, "ratio": row.ratio, "gap": row.gap}
            for row in self.rows
        ]

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each method, and a column for each measure that any has."""
        return notebook.data_frame(self._table())

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        yield from {"problem": self.problem, "seed": self.seed}.items()
        yield "methods", [row.method for row in self.rows]
        yield "violations", sum(len(row.result.violations) for row in self.rows)

    def _repr_html_(self) -> str:
        rows = self._table()
        names = ["method", *notebook.leading(rows), "violations"]
        cells = [list(map(row.get, names)) for row in rows[: notebook.MOST_ROWS]]
        lines = [f"{method} was skipped: {reason}" for method, reason in self.skipped.items()]
        return notebook.html_table(f"{self.problem}, seed {self.seed}", names, cells, len(rows), lines)


async def compare_async(
    scenario: ScenarioLike,
    *,
    topology: "NetworkLike | None" = None,
    methods: Sequence[str] = (),
    seed: int | None = None,
    time_limit: float | None = TIME_LIMIT,
    out: Folder | None = None,
    force: bool = False,
    plugins: Sequence[Plugin] = (),
    program: Command | None = None,
    progress: Progress | None = None,
    transport: Literal["mqtt", "sim"] = "sim",
    workers: int | None = None,
) -> Comparison:
    """Run every protocol and solver that suits the scenario, or those in `methods`.

    A method is ``"run:NAME"`` or ``"solve:NAME"``, and `time_limit` holds for each solver. The other
    arguments are as for `run`. With `out`, each method's run is saved in a folder of its own inside it.
    """
    hosting = Hosting(transport=transport, workers=workers, plugins=load_plugins(plugins))
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit:g} s; it must not be negative")
    with_program = replace(hosting, program=words_of(program))
    instance = build(scenario, topology=topology, seed=seed, programs=with_program.has_programs)
    problem, faults = instance.problem, instance.scenario.faults
    traffic = instance.scenario.traffic is not None
    chosen = _choose(problem, methods, traffic=traffic, program=with_program.has_programs)
    too_many = traffic and too_many_items(problem, _MOST_CELLS)
    if out is not None:
        saved.prepare(Path(out), force=force)
    # Solvers see the network as it starts. A run that ends on another needs a reference of its own.
    lasting = faults.events or faults.mobility or faults.links or faults.loss == "measured"
    changing = faults.reach_agents and bool(lasting)

    results: dict[str, Result] = {}
    skipped: dict[str, str] = {}
    for number, method in enumerate(chosen, 1):
        if progress is not None:
            progress(f"{method} ({number} of {len(chosen)})")
        command, _, name = method.partition(":")
        folder = None if out is None else folder_of(Path(out), method)
        try:
            if command == "run":
                results[method] = await run_instance(
                    instance,
                    name,
                    with_program if method == RUN_PROGRAM else hosting,
                    reference=changing or None,
                    out=folder,
                    force=force,
                )
            elif too_many and not methods:
                skipped[method] = too_many
            else:
                solving = in_thread(
                    solve_instance, instance, name, time_limit=time_limit, out=folder, force=force
                )
                results[method] = await asyncio.wrap_future(solving)
                if traffic:
                    results[method] = await _served(instance, results[method], hosting, out, force=force)
        except solvers.TooLarge as error:
            skipped[method] = str(error)

    bounds = [
        each.lower_bound for each in results.values() if each.fleet is None and each.lower_bound is not None
    ]
    bound = max(bounds, default=None)
    changed = {method for method, each in results.items() if each.fleet and (changing or each.faults)}
    unchanged = [each for method, each in results.items() if each.cost and method not in changed]
    if bound is None and unchanged and not too_many:
        cheapest = min(unchanged, key=lambda each: each.cost.total if each.cost else 0.0)
        bound = await asyncio.wrap_future(in_thread(bound_near, problem, cheapest))
    central = results.get(reference_of(problem))
    reference = central and central.cost and central.cost.total
    notes = list(instance.notes)
    if traffic and any(each.fleet is None and not each.service for each in results.values()):
        notes.append(_UNSERVED)
    comparison = Comparison(
        problem=problem.kind,
        seed=instance.scenario.seed,
        uncached=None if isinstance(problem, Freshness) else problem.cost(problem.uncached()).total,
        lower_bound=bound,
        rows=[
            _row(method, result, result.reference and result.reference.total, None)
            if method in changed
            else _row(method, result, reference, bound)
            for method, result in results.items()
        ],
        skipped=skipped,
        notes=notes,
    )
    if out is not None:
        saved.write(Path(out) / saved.COMPARISON, comparison)
    return comparison


compare = synchronous(compare_async)


async def _served(
    instance: Instance, solved: Result, hosting: Hosting, out: Folder | None, *, force: bool
) -> Result:
    """A solver's result, with what readers notice when its placement is installed and `fixed` serves it."""
    problem, scenario = instance.problem, instance.scenario
    fixed = next(filter(needs_installation, protocols.of_kind(problem.kind).values()), None)
    if fixed is None or solved.violations:
        return solved
    installed = replace(
        instance,
        problem=with_placement(problem, placement_of(problem, solved)),
        scenario=scenario.model_copy(update={"method": scenario.method | {"solver": solved.method}}),
    )
    folder = None if out is None else folder_of(Path(out), f"serve:{solved.method}")
    run = await run_instance(installed, fixed.name, hosting, reference=False, out=folder, force=force)
    violations = run.violations
    if folder is None:
        # A run of `fixed` would install the placement of the scenario's solver, and not of this one.
        method = f"solve:{solved.method}"
        how = f"fleet.compare(scenario, methods=[{method!r}], seed={scenario.seed})"
        if scenario.path is not None:
            flags = ["--method", method, "--seed", str(scenario.seed)]
            how = command_line("compare", str(scenario.path), *flags)
        violations = [with_command(without_command(each), how) for each in violations]
    return solved.model_copy(update={"service": run.service, "violations": violations})


def folder_of(comparison: Path, method: str) -> Path:
    """Where a comparison keeps one method's run."""
    command, _, name = method.partition(":")
    return comparison / f"{command}-{quote(name, safe='')}"


def reference_of(problem: Problem) -> str:
    """The method that others are measured against; empty if the problem has no solver."""
    return "".join(f"solve:{name}" for name in solvers.names(problem)[:1])


def _choose(problem: Problem, methods: Sequence[str], *, traffic: bool, program: bool) -> list[str]:
    own = [RUN_PROGRAM] if program else []
    suitable = [*own, *(f"run:{name}" for name in protocols.names(problem))]
    suitable += [f"solve:{name}" for name in solvers.names(problem)]
    asked = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    for method in (method for method in asked if method not in suitable):
        raise InputError(f"{method!r} is no method for this problem; {nearest(method, suitable)}")
    # Each solver's placement is served in its own row.
    known = protocols.of_kind(problem.kind)
    names = protocols.names(problem, traffic=traffic)
    runnable = [f"run:{name}" for name in names if not needs_installation(known[name])]
    usual = [method for method in suitable if method in runnable or method.startswith("solve:")]
    return list(dict.fromkeys([*own, *(asked or usual)]))


def _row(method: str, result: Result, reference: float | None, bound: float | None) -> Row:
    over_bound = result.relative_to(bound)
    gap = None if over_bound is None else over_bound - 1
    return Row(method=method, ratio=result.relative_to(reference), gap=gap, result=result)
