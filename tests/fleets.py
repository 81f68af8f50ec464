"""Running fleets in memory, for tests of protocols and faults."""

import asyncio
import json
import re
import sys
from dataclasses import replace

import numpy as np
import pytest

from cachefleet.harness import harness_of
from cachefleet.harness.trace import Happened
from cachefleet.problems import Demand, ReadWrite, UpdateBudget, percent_budget
from cachefleet.runtime.memory import host_in_memory
from cachefleet.scenario import protocols
from cachefleet.scenario.faults import Faults
from cachefleet.topologies import Topology, require_connected, unit_disk


def run(problem, protocol=None, *, faults=None, regions=1, **options):
    """The outcome of a run. `faults` is a `[faults]` table."""
    harness = harness_of(problem, protocol, faults=Faults.model_validate(faults or {}), **options)
    return harness.outcome(asyncio.run(host_in_memory(harness, regions)))


@pytest.fixture
def own_protocols(monkeypatch):
    """Whatever plugins a test loads are forgotten after it."""
    monkeypatch.setattr(protocols, "_PROTOCOLS", list(protocols._PROTOCOLS))


def assert_promises(problem, protocol):
    outcome = run(problem, protocol)
    found = outcome.findings
    assert found.violations == problem.violations(found.placement) == []
    assert found.measured_access == pytest.approx(problem.cost(found.placement).access, rel=1e-12)
    assert found.fresh_reads == np.count_nonzero(problem.demand.reads)
    assert run(problem, protocol, regions=3).totals == outcome.totals
    return outcome


def cost(outcome):
    return outcome.findings.problem.cost(outcome.findings.placement)


def caches(outcome, item=0):
    """The ids of the copies."""
    return [outcome.findings.problem.topology.nodes[node] for node in outcome.findings.placement.caches[item]]


def events(records, kind):
    """(tick, node, event) for each event of this kind among an observer's records."""
    return [
        (record.tick, node, event)
        for record in records
        if isinstance(record, Happened)
        for node, _, event in record.events
        if isinstance(event, kind)
    ]


def line(nodes):
    return Topology.from_links([(str(at), str(at + 1)) for at in range(nodes - 1)], nodes=["0"])


def demand_of(reads, writes=0.0, storage=0.0):
    reads = np.atleast_2d(np.asarray(reads, dtype=float))
    items, nodes = reads.shape
    names = ("item",) if items == 1 else tuple(f"item{at}" for at in range(items))
    return Demand(
        names,
        reads,
        np.zeros_like(reads) + writes,
        np.zeros(nodes) + storage,
        np.full(nodes, np.inf),
        np.ones(items),
    )


def field(nodes, seed, *, side=None, radius=2.0):
    """A connected unit-disk network, by default with about ten neighbours a node."""
    topology = unit_disk(nodes, side or 1.05 * nodes**0.5, radius, seed=seed)
    return require_connected(topology, "largest")


def budgeted(topology, fraction=0.25, *, seed=0, **keys):
    """An update-budget problem in which about half of the nodes read."""
    demand = demand_of(np.random.default_rng(seed).random(len(topology)) < 0.5)
    problem = UpdateBudget(topology, demand, (0,), percent_budget(topology, demand, (0,), 1.0, fraction))
    return replace(problem, **keys)


def read_write(topology, max_caches=25, *, ratio=0.02, seed=0):
    """The read-write paper's demand."""
    draw, size = np.random.default_rng(seed), len(topology)
    reads, writes = (draw.uniform(0, top, size) * (draw.random(size) < 0.5) for top in (100, 100 * ratio))
    return ReadWrite(topology, demand_of(reads, writes, draw.uniform(0, 100, size)), max_caches, 0)


def digest_under_this_python(folder):
    """What its own release gives for a run that was saved under Python 3.11, if that is another digest."""
    if sys.version_info < (3, 12):
        return None
    return json.loads((folder.parents[1] / "digests-from-python-3.12.json").read_text()).get(folder.name)


def without_status(stderr):
    """What a command said, without the lines that it adds when the machine is slow."""
    return re.sub(r"(?m)^\[[\d hmins]+\] .*\n", "", stderr)
