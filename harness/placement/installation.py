"""The placement that `fixed` serves, which an operator installs before the run."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ... import solvers
from ...problems import Placement, Problem
from ...protocol.on_path import FixedSettings
from ...scenario.protocols import Protocol
from ...topologies.errors import InputError


def needs_installation(protocol: Protocol) -> bool:
    """Whether its nodes are told which copies to hold."""
    return issubclass(protocol.settings, FixedSettings)


def with_placement(problem: Problem, placement: Placement) -> Problem:
    """The problem with these copies installed."""
    pairs = zip(problem.homes, placement.caches, strict=True)
    rows = [(node, item) for item, (home, nodes) in enumerate(pairs) for node in nodes if node != home]
    installed = np.array(rows, dtype=np.int64).reshape(-1, 2)
    return replace(problem, demand=replace(problem.demand, installed=installed))


def prepared(problem: Problem, protocol: Protocol, seed: int, method: Mapping[str, object]) -> Problem:
    """The problem with the placement of `method.solver`, if the protocol needs one and none is installed."""
    if not needs_installation(protocol) or problem.demand.installed is not None:
        return problem
    solver, known = method.get("solver", FixedSettings().solver), solvers.names(problem)
    if not isinstance(solver, str) or solver not in known:
        raise InputError(f"method.solver: there is no {solver!r}; choose from: {', '.join(known)}")
    return with_placement(problem, solvers.solve(problem, solver, seed=seed, settings=method).placement)
