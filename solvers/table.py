"""The table of solvers, and the one way to call them."""

import difflib
import importlib
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from ..problems import Placement, Problem, UpdateBudget
from ..topologies.errors import InputError
from . import limits
from .base import Deadline, Options, Solution, TooLarge
from .settings import KEYS, Settings

EXACT_SECONDS = 60.0
"""The time limit of `exact` when none is given."""


@dataclass(frozen=True)
class Solver:
    function: str
    """As `module:name`. It is imported on first use, because numba and HiGHS are slow to load."""
    limit: limits.Limit = limits.all_distances
    steiner_only: bool = False
    any_catalogue: bool = False
    """Whether it is quick enough for any number of items."""

    def refusal(self, problem: Problem) -> str | None:
        return self.limit(problem) or (None if self.any_catalogue else limits.many_items(problem))


# The first solver that suits a problem is its reference. An `exact` is handed the solution of `best`.
SOLVERS = {
    "update-budget": {
        "greedy-steiner": Solver("update_budget.greedy_steiner:solve", limits.unlimited, steiner_only=True),
        "greedy": Solver("update_budget.greedy:solve", limits.unlimited),
        "improved-greedy": Solver("update_budget.greedy:solve_improved", limits.unlimited),
        "tree-dp": Solver("update_budget.tree_dp:solve", limits.unlimited, steiner_only=True),
        "steiner-tree-dp": Solver("update_budget.tree_dp:solve_steiner", limits.unlimited, steiner_only=True),
        "none": Solver("update_budget.none:solve", limits.unlimited, any_catalogue=True),
        "exact": Solver("update_budget.exact:prove", limits.update_budget_programme),
        "best": Solver("update_budget.best:solve", limits.update_budget_search),
    },
    "read-write": {
        "greedy": Solver("read_write.greedy:solve"),
        "tree-dp": Solver("read_write.tree_dp:solve", limits.tree_tables),
        "exhaustive": Solver("read_write.exhaustive:solve", limits.enumeration),
        "exact": Solver("read_write.exact:prove", limits.read_write_programme),
        "best": Solver("read_write.best:solve", limits.rankings),
    },
    "allocation": {
        "lagrangian": Solver("allocation.lagrangian:solve", limits.rankings),
        "radius-greedy": Solver("allocation.radius_greedy:solve"),
        "random": Solver("allocation.random:solve", limits.unlimited, any_catalogue=True),
        "exact": Solver("allocation.exact:prove", limits.assignments),
        "best": Solver("allocation.best:solve", limits.rankings),
    },
    "replicas": {
        "reallocate": Solver("replicas.reallocate:solve", any_catalogue=True),
        "random": Solver("replicas.random:solve", limits.unlimited, any_catalogue=True),
        "exact": Solver("replicas.exact:prove", limits.assignments),
        "best": Solver("replicas.best:solve", limits.rankings),
    },
}


def names(problem: Problem) -> list[str]:
    """The solvers that suit the problem, whatever its size. The first is its reference."""
    unicast = isinstance(problem, UpdateBudget) and problem.update_model == "unicast"
    return [
        name for name, each in SOLVERS.get(problem.kind, {}).items() if not (unicast and each.steiner_only)
    ]


def setting_names(kind: str) -> set[str]:
    """The keys of `[method]` that the solvers of this kind of problem read."""
    return set(KEYS.get(kind, ()))


def solve(
    problem: Problem,
    name: str = "best",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    settings: Mapping[str, object] = MappingProxyType({}),
) -> Solution:
    """Runs a solver. The same seed gives the same solution, unless the time limit cuts a search short.

    Raises `TooLarge`, before any work, if the problem is past the solver's limit.
    """
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit:g} s; it must not be negative")
    if time_limit is None:
        time_limit = EXACT_SECONDS if name == "exact" else math.inf
    deadline = Deadline(time.monotonic() + time_limit)
    options = Options(np.random.default_rng(seed % 2**64), deadline, Settings.read(problem.kind, settings))
    _require_fit(problem, name)
    solution = _exact(problem, options) if name == "exact" else _run(problem, name, options)
    if not solution.optimal and (deadline.cut_short or name == "exact"):
        reason = (
            f"stopped at the time limit of {time_limit:g} s" if deadline.cut_short else "HiGHS gave no proof"
        )
        solution = replace(solution, notes=(*solution.notes, f"{reason}: optimality is unproven"))
    return _under_any_split(problem, solution, deadline if name == "exact" else None)


def lower_bound(problem: Problem, placement: Placement) -> float | None:
    """No placement costs less. It takes a small part of a fleet's time, and `best` may prove a higher one.

    `placement` only guides the method. None if the problem has no solver, or is too large.
    """
    return importlib.import_module(".bounds", __package__).lower_bound(problem, placement)


def _function(problem: Problem, name: str) -> Callable[..., Solution]:
    module, function = SOLVERS[problem.kind][name].function.split(":")
    return getattr(importlib.import_module(f".{module}", __package__), function)


def _run(problem: Problem, name: str, options: Options) -> Solution:
    return _squared(problem, _function(problem, name)(problem, options))


def _exact(problem: Problem, options: Options) -> Solution:
    known = _run(problem, "best", replace(options, deadline=options.deadline.part(0.6)))
    if known.optimal or options.deadline.passed():
        return known
    found = _function(problem, "exact")(problem, known, options.deadline)
    return _squared(problem, replace(found, lower_bound=max(found.lower_bound or 0, known.lower_bound or 0)))


def _under_any_split(problem: Problem, solution: Solution, proving: Deadline | None) -> Solution:
    """Solvers keep each item to its share of a server's budget, but a feasible placement need not."""
    if not isinstance(problem, UpdateBudget) or len(set(problem.servers)) == len(problem.servers):
        return solution
    if solution.lower_bound is None:
        return solution
    bound = lower_bound(problem, solution.placement)
    joint = _squared(problem, replace(solution, lower_bound=bound, optimal=False))
    if proving and bound is not None and not joint.optimal:
        exact = importlib.import_module(".update_budget.exact", __package__)
        bound = max(bound, exact.pooled_bound(problem, solution.placement, proving))
        joint = _squared(problem, replace(joint, lower_bound=bound))
    if solution.optimal and not joint.optimal:
        note = "optimal while each item keeps to its share of the budget; the bound allows any other split"
        return replace(joint, notes=(*joint.notes, note))
    return joint


def _require_fit(problem: Problem, name: str) -> None:
    table, suitable = SOLVERS.get(problem.kind, {}), names(problem)
    if not suitable:
        raise InputError(f"{problem.kind} has no centralized solver; use `cachefleet run` or `compare`")
    if name not in suitable:
        if name in table:
            reason = f"solver {name!r} needs update_model = 'steiner'"
        else:
            nearest = difflib.get_close_matches(name[:100], suitable, n=1)
            reason = f"{problem.kind} has no solver {name!r}" + (
                f" (is it {nearest[0]!r}?)" if nearest else ""
            )
        raise InputError(f"{reason}; choose from {', '.join(suitable)}")
    if (parts := len(problem.topology.components())) > 1:
        raise InputError(f"the network has {parts} parts that no link joins; solve for one of them")
    if reason := table[name].refusal(problem):
        fitting = [other for other in suitable if not table[other].refusal(problem)]
        advice = (
            f"use {'best' if 'best' in fitting else fitting[0]!r}" if fitting else "run a protocol instead"
        )
        raise TooLarge(f"the problem is too large for solver {name!r}: {reason}; {advice}")


def _squared(problem: Problem, solution: Solution) -> Solution:
    """Squares the bound with the problem's own cost, from which a solver's sums differ by rounding."""
    if solution.lower_bound is None and not solution.optimal:
        return solution
    total, bound = problem.cost(solution.placement).total, max(0.0, float(solution.lower_bound or 0))
    optimal = solution.optimal or math.isclose(bound, total, rel_tol=1e-8)
    return replace(solution, lower_bound=total if optimal else bound, optimal=optimal)
