"""`check` and `replay`: whether a saved result is what its own inputs and trace give."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import computed_field
from pydantic_core import to_jsonable_python

from ..harness import audit, trace
from ..harness.record import Record
from ..problems import Problem
from ..problems.rules import TOLERANCE
from ..runtime.activity import doing
from ..runtime.hosting import Hosting
from ..scenario.instance import Instance
from ..scenario.protocols import Plugin, load_plugins
from ..topologies import InputError
from .api import run_instance
from .blocking import synchronous
from .commands import without_command
from .result import Result, payback_periods, placement_of, priced, priced_at_the_end, suffered, traced
from .saved import REFERENCE, Folder, SavedRun, load

_HOSTING_FIGURES = {"transport", "workers", "seconds"}
_brief = reprlib.Repr()
_brief.maxstring = 60


class Verdict(Record):
    """What `check` or `replay` found."""

    format: Literal[1] = 1
    """The version of this document."""
    finished: bool
    """Whether the saved run reached its end."""
    violations: list[str]
    """The run's own violations, and each way in which the saved result differs from what was found."""
    digest: str | None = None
    """The saved result's digest."""
    replayed_digest: str | None = None
    """The digest that `replay` arrived at."""

    @computed_field
    @property
    def ok(self) -> bool:
        """Whether the run finished, and nothing is wrong with it."""
        return self.finished and not self.violations


def check(folder: Folder) -> Verdict:
    """Verify a saved run's cost, feasibility and trace again. No agent runs, so no plugin is needed."""
    run = load(folder)
    result = run.result
    found = list(_check_fleet(run) if run.manifest.command == "run" else [])
    if result is not None:
        asked = {"problem": run.problem.kind, "method": run.manifest.method, "seed": run.scenario.seed}
        found += _differences(result, asked)
        if run.manifest.command == "solve":
            found += _check_solution(run.problem, result)
        if result.cost and result.lower_bound and result.lower_bound > result.cost.total * (1 + TOLERANCE):
            found.append(f"lower_bound is {result.lower_bound:g}, above the placement's own cost")
    digest = result and result.fleet and result.fleet.digest
    return Verdict(finished=result is not None, violations=found, digest=digest)


async def replay_async(folder: Folder, *, plugins: Sequence[Plugin] = ()) -> Verdict:
    """Run a saved run again in memory, and compare the digests, placements and counts."""
    modules, run = load_plugins(plugins), load(folder)
    hosting = Hosting(transport="sim", plugins=modules, replies=run.replies)
    if run.manifest.command == "solve":
        raise InputError(f"{run.folder} holds a solver's result, which has no digest; use `cachefleet check`")
    if run.manifest.clock == "wall":
        raise InputError(
            f"{run.folder} ran on the wall clock, which never repeats itself; use `cachefleet check`"
        )
    instance = Instance(run.scenario, run.problem, saved=True)
    again = await run_instance(instance, run.manifest.method, hosting, reference=False)
    found = [without_command(violation) for violation in again.violations]
    if run.result is not None:
        figures = again.model_dump(
            include={"caches", "update_links", "cost", "fleet", "service", "radio", "freshness"}
        )
        figures["fleet"] = {
            key: value for key, value in figures["fleet"].items() if key not in _HOSTING_FIGURES
        }
        differences = list(_differences(run.result, figures))
        if differences and run.manifest.difference:
            differences.append(run.manifest.difference)
        found += differences
    return Verdict(
        finished=run.result is not None,
        violations=found,
        digest=run.result and run.result.fleet and run.result.fleet.digest,
        replayed_digest=again.fleet and again.fleet.digest,
    )


replay = synchronous(replay_async)


def _check_fleet(run: SavedRun) -> Iterator[str]:
    ends: list[trace.End] = []
    tick = 0

    def records() -> Iterator[trace.Record]:
        nonlocal tick
        for record in run.trace():
            tick = getattr(record, "tick", 0)
            if isinstance(record, trace.End):
                ends.append(record)
            yield record

    result = run.result
    if result is None and not any(run.trace()):
        return
    with doing(lambda: f"checking the trace; tick {tick:,}"):
        findings = audit(run.problem, records())
    yield from findings.violations
    if result is None:
        return
    if not ends or len(ends[-1].load) < len(run.problem.topology) or result.fleet is None:
        yield "the trace and the result do not both reach the end of the run"
        return
    figures = traced(run.problem, findings, ends[-1].load)
    figures["payback_periods"] = payback_periods(run.problem, findings, result.fleet.placing.transmissions)
    yield from _differences(result, priced_at_the_end(run.problem, findings) | {"fleet": figures})
    if result.faults is not None:
        yield from _differences(result, suffered(findings))
    if list(map(without_command, result.violations)) != findings.violations:
        yield f"the result lists {len(result.violations)} violations, which are not those of the trace"

    central, expected = run.reference, {"reference": None, "lower_bound": None}
    if central is not None and central.cost is not None and findings.problem is not None:
        yield from (f"{REFERENCE}: {each}" for each in _check_solution(findings.problem, central))
        reference = {"method": central.method, "total": central.cost.total}
        expected = {"reference": reference, "lower_bound": central.lower_bound}
    yield from _differences(result, expected)


def _check_solution(problem: Problem, result: Result) -> list[str]:
    items, links = problem.demand.items, result.update_links
    if set(result.caches) != set(items) or (links is not None and set(links) != set(items)):
        return ["the result's items are not those of the demand"]
    try:
        placement = placement_of(problem, result)
    except InputError as error:
        return [str(error)]
    return problem.violations(placement) or list(_differences(result, priced(problem, placement)))


def _differences(result: Result, found: Mapping[str, Any]) -> Iterator[str]:
    """Where the result's fields differ from these."""
    saved = result.model_dump(mode="json")
    for field, value in to_jsonable_python(found).items():
        parts = value if field == "fleet" and saved[field] else None
        yield from _unequal(
            field, {key: saved[field][key] for key in parts} if parts else saved[field], value
        )


def _unequal(name: str, saved: Any, found: Any) -> Iterator[str]:
    if isinstance(saved, dict) and isinstance(found, dict) and saved.keys() == found.keys():
        for key in found:
            yield from _unequal(f"{name}.{key}", saved[key], found[key])
    elif not _same(saved, found):
        yield f"the result gives {name} as {_brief.repr(saved)}, but it is {_brief.repr(found)}"


def _same(one: object, other: object) -> bool:
    """Another machine's sums may differ in their last digits."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return one == other
