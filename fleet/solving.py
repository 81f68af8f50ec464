"""The centralized side: a solver's result, and the reference and bound that a run is set beside."""

import time
from pathlib import Path
from typing import Any

from .. import solvers
from ..problems import Problem
from ..runtime.activity import doing
from ..scenario.instance import Instance
from ..scenario.scenario import Scenario
from . import saved
from .result import Reference, Result, placement_of, priced
from .saved import Folder
from .source import Source

_MOST_CELLS_BESIDE_PEERS = 20_000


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


def solve_reference(problem: Problem | None, scenario: Scenario) -> tuple[Result | None, list[str]]:
    """The reference's result with a bound, if there can be one, and what to tell the user."""
    if problem is None:
        return None, ["with a server down at the end, there is no cost and no reference"]
    try:
        result = solve_instance(Instance(scenario, problem), solvers.names(problem)[0])
    except solvers.TooLarge as error:
        return None, [f"the reference was skipped: {error}"]
    result = result.model_copy(update={"lower_bound": bound_near(problem, result)})
    return result, [f"the reference: {note}" for note in (*result.notes, *result.violations)]


def beside(central: Result | None) -> dict[str, Any]:
    """The fields of a run's result that follow from its reference's."""
    if central is None or central.cost is None:
        return {}
    reference = Reference(method=central.method, total=central.cost.total)
    return {"reference": reference, "lower_bound": central.lower_bound}
