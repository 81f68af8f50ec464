import pytest
from fleets import demand_of, line, own_protocols, run  # noqa: F401

from cachefleet.fleet import RunError
from cachefleet.harness.placement.checker import Checker
from cachefleet.harness.trace import Happened, Header
from cachefleet.problems import ReadWrite, Replicas, UpdateBudget
from cachefleet.protocol.events import Granted, Holding, Recharged, Served, Vacated, Wrote
from cachefleet.scenario import protocols

PROBLEM = UpdateBudget(line(8), demand_of([1] * 8), (0,), {0: 4.0})
LOSSY = {"loss": 0.05}
# The caches beyond the cut go on serving, and the coordinator that comes back cannot hear them.
CUT_THEN_CRASH = {
    "events": [
        {"tick": 400, "kind": "cut", "links": [["1", "2"]]},
        {"tick": 401, "kind": "crash-coordinator"},
    ]
}


def after_settling(kind, **keys):
    return {"events": [{"after": "settled", "kind": kind, **keys}]}


@pytest.fixture(autouse=True)
def broken(own_protocols):  # noqa: F811
    protocols.load_plugin("broken")


@pytest.mark.parametrize(
    ("protocol", "faults", "kind"),
    [
        ("double-grant", {}, "double grant"),
        ("overspend", {}, "over budget"),
        ("overspend", {}, "infeasible"),
        ("early-release", {}, "early release"),
        ("lost-journal", after_settling("crash-coordinator"), "double grant"),
        ("lost-journal", after_settling("crash-coordinator"), "lost value"),
        ("no-lease", after_settling("cut", links=[["0", "1"]]), "no lease"),
        ("forgotten-leases", CUT_THEN_CRASH, "early release"),
        ("no-grant", {}, "no grant"),
        ("wrong-route", {}, "wrong route"),
        ("stale-read", {}, "stale read"),
        ("invented-value", {}, "unwritten value"),
        ("dropped-reads", {}, "unserved"),
        ("never-ends", {}, "unsettled"),
        ("never-ends", LOSSY, "unsettled"),
    ],
)
def test_a_broken_protocol_is_caught_where_the_sound_one_passes(protocol, faults, kind):
    assert run(PROBLEM, "greedy-steiner", faults=faults).findings.violations == []
    assert any(f": {kind}: " in found for found in run(PROBLEM, protocol, faults=faults).findings.violations)


def test_a_stale_cache_is_caught_between_closing_phases_once_a_lease_has_passed():
    faults = {"events": [{"tick": 2000, "kind": "demand", "nodes": ["7"], "reads": 2}]}
    first = next(v for v in run(PROBLEM, "stale-read", faults=faults).findings.violations if "bound" in v)
    assert int(first.split()[1].rstrip(":")) < 2000


def test_a_violation_names_the_tick_and_the_node():
    first = run(PROBLEM, "double-grant").findings.violations[0]
    assert first.startswith("tick ")
    assert first.endswith("double grant: node '1' was charged for a second time")


def test_an_agent_that_raises_ends_the_run_with_its_node_and_line():
    with pytest.raises(RunError, match=r"node '1' failed at tick \d+: ZeroDivisionError.*broken\.py, line"):
        run(PROBLEM, "raises")


def checker_of(problem):
    return Checker(problem, Header(1, "any", 0, {"reliable": True, "lease": 10}, [], []))


def rules(checker):
    return [found.split(": ")[:2] for found in checker.violations]


def test_only_live_grants_count_towards_the_number_of_caches():
    checker = checker_of(ReadWrite(line(4), demand_of([1] * 4), 1, 0))
    checker(Happened(0, [(0, 0, Granted(1, 0, 0.0, 10))]))
    checker(Happened(11, [(0, 0, Granted(2, 0, 0.0, 21))]))
    assert checker.violations == []
    checker(Happened(21, [(0, 0, Granted(3, 0, 0.0, 31))]))
    assert checker.violations == ["tick 21: too many caches: node '3' makes 2, of at most 1"]


def test_a_node_that_holds_more_than_fits_is_caught_at_that_tick():
    demand = demand_of([[1, 1], [1, 1]])
    demand.capacity[:] = 1
    checker = checker_of(Replicas(line(2), demand))
    checker(Happened(3, [(1, 0, Holding())]))
    checker(Happened(4, [(1, 1, Holding())]))
    assert rules(checker) == [["tick 4", "over capacity"]]


def test_a_replica_that_serves_what_it_has_evicted_is_caught():
    checker = checker_of(Replicas(line(2), demand_of([1, 1])))
    checker(Happened(3, [(1, 0, Holding()), (1, 0, Served(1))]))
    checker(Happened(4, [(1, 0, Vacated()), (1, 0, Served(1))]))
    assert checker.violations == ["tick 4: no copy: node '1' served an item that it does not hold"]


def test_a_cache_that_serves_one_tick_after_its_lease_is_caught_though_its_grant_stands():
    checker = checker_of(PROBLEM)
    checker(Happened(0, [(0, 0, Wrote(1, 11)), (0, 0, Granted(1, 0, 1.0, 10))]))
    for tick in (10, 11):
        checker(Happened(tick, [(1, 0, Served(1))]))
    assert rules(checker) == [["tick 11", "no lease"]]


def test_a_replaced_value_may_be_served_for_one_lease_and_no_tick_longer():
    checker = checker_of(PROBLEM)
    checker(Happened(5, [(0, 0, Wrote(1, 11)), (0, 0, Wrote(2, 22))]))
    for tick in (15, 16):
        checker(Happened(tick, [(0, 0, Served(1))]))
    assert rules(checker) == [["tick 16", "stale read"]]


def test_a_dearer_path_for_a_standing_grant_can_break_the_budget():
    checker = checker_of(PROBLEM)
    checker(Happened(0, [(0, 0, Granted(1, 0, 1.0, 10))]))
    for tick, charge in ((1, 4.0), (2, 4.5)):
        checker(Happened(tick, [(0, 0, Recharged(1, 0, charge))]))
    assert rules(checker) == [["tick 2", "over budget"]]
