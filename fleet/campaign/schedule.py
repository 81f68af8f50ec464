"""One schedule of a campaign, run by any process: all that it needs comes with it, files included."""

import asyncio
from dataclasses import dataclass
from random import Random

from ... import __version__
from ...harness import harness_of
from ...harness.radio.meter import OVERLOADED
from ...runtime.control import RunError
from ...runtime.hosting import Hosting
from ...scenario import protocols
from ...scenario.kinds import KINDS
from ...topologies import InputError
from ..programs import host_instance
from ..sweep.job import instance_of, prepare_worker
from .coverage import Coverage
from .draw import draw_scenario, with_drawn_faults
from .faults import Keys


@dataclass(frozen=True)
class Common:
    """What all the schedules of a campaign share."""

    protocol: str | None
    base: Keys | None
    """The user's scenario, if the campaign starts from one."""
    files: dict[str, bytes]
    large: float
    """The share of large schedules."""
    plugins: tuple[str, ...]
    program: tuple[str, ...] = ()
    version: str = __version__


@dataclass(frozen=True)
class Trial:
    """A schedule, and what came of it."""

    protocol: str
    keys: Keys
    violation: str | None
    """The first."""
    rules: frozenset[str] = frozenset()
    """Those that the run put to the test."""
    faults: frozenset[str] = frozenset()
    """The kinds that took effect."""
    overloaded: bool = False


def is_large(seed: int, share: float) -> bool:
    """Whether this seed's schedule is a large one."""
    return Random(f"campaign {seed} size").random() < share


def perform(seed: int, common: Common) -> Trial:
    """Draw a seed's schedule, and run it."""
    prepare_worker("campaign", common.version, common.plugins)
    name, base, large = common.protocol, common.base, is_large(seed, common.large)
    if base is None and common.program:
        keys = draw_scenario(seed, "allocation", unicast_too=False, traffic=True, large=large)
        return attempt(keys, protocols.PROGRAM, common)
    if base is None:
        entrants = [p for kind in KINDS for p in protocols.of_kind(kind).values() if name in (None, p.name)]
        if not entrants:
            raise InputError(f"there is no protocol {name!r} (one of your own needs --plugin)")
        protocol = entrants[seed % len(entrants)]
        unicast, traffic = protocol.suits_unicast, protocol.coordinator is None
        keys = draw_scenario(
            seed,
            protocol.problem,
            unicast_too=unicast,
            traffic=traffic,
            large=large,
            settings=protocol.settings,
        )
    else:
        problem = instance_of(base, None, common.files, programs=bool(common.program)).problem
        names = [name] if name else protocols.names(problem, traffic="traffic" in base)
        protocol = protocols.choose(problem, names[seed % len(names)])
        keys = with_drawn_faults(seed, base, problem, large=large)
    return attempt(keys, protocol.name, common)


def attempt(keys: Keys, protocol: str, common: Common) -> Trial:
    """Run a scenario in memory, under the checker."""
    instance = instance_of(keys, None, common.files, programs=bool(common.program))
    coverage = Coverage(instance.problem, instance.scenario)
    harness = harness_of(instance.problem, protocol, **instance.scenario.conditions, observer=coverage)
    hosting = Hosting(transport="sim", program=common.program)
    try:
        findings = harness.outcome(
            asyncio.run(host_instance(instance, harness, hosting, quiet=True))
        ).findings
    except RunError as error:
        return Trial(protocol, keys, f"tick ?: agent failed: {error}")
    violation = next(iter(findings.violations), None)
    # That a drawn channel is too narrow for a protocol is a finding of the run, and no bug.
    overloaded = common.base is None and OVERLOADED in (violation or "")
    tried = frozenset(coverage.rules), frozenset(coverage.faults)
    return Trial(protocol, keys, None if overloaded else violation, *tried, overloaded)
