"""What each fault does to a run, and how the fleet comes through."""

from dataclasses import replace

import numpy as np
import pytest
from fleets import budgeted, caches, cost, demand_of, events, field, line, read_write, run
from pydantic import ValidationError

from cachefleet.harness.trace import Changed
from cachefleet.problems import UpdateBudget
from cachefleet.protocol.events import Granted, Released, Round, Served, Vacated
from cachefleet.scenario.faults import Faults
from cachefleet.topologies import InputError

LINE = UpdateBudget(line(8), demand_of([1] * 8), (0,), {0: 4.0})
FIELD = budgeted(field(30, 1), 0.5)


def settled(*faults):
    return {"events": [{"after": "settled", **fault} for fault in faults]}


def observed(problem, faults, protocol=None, **options):
    records = []
    outcome = run(problem, protocol, faults=faults, observer=records.append, **options)
    assert outcome.findings.violations == []
    return outcome, records


def changes(records):
    return [(record.tick, record.change) for record in records if isinstance(record, Changed)]


@pytest.mark.parametrize(
    ("problem", "protocol"),
    [(FIELD, "greedy-steiner"), (FIELD, "greedy"), (read_write(field(30, 1)), "greedy")],
)
def test_a_bad_radio_costs_the_papers_protocols_time_and_nothing_else(problem, protocol):
    clean = run(problem, protocol)
    noisy, _ = observed(problem, {"loss": 0.3, "duplicate": 0.1, "delay": [0, 3], "reorder": 0.1}, protocol)
    assert caches(noisy) == caches(clean)
    assert noisy.findings.ticks > 3 * clean.findings.ticks


def test_a_faulty_run_is_the_same_however_the_network_is_divided():
    faults = settled({"kind": "partition"}, {"kind": "heal"}, {"kind": "restart", "nodes": "caches"})
    faults |= {"loss": 0.1, "delay": [0, 2], "mobility": {"nodes": "20%", "speed": 1, "until": 200}}
    small = budgeted(field(14, 1), 0.5)
    one, four, other = (run(small, faults=faults, regions=r, seed=s) for r, s in ((1, 1), (4, 1), (1, 2)))
    assert one.totals == four.totals
    assert one.findings.placement == four.findings.placement
    assert one.totals.digest != other.totals.digest


def test_host_faults_change_nothing_that_agents_see():
    host_faults = [{"tick": 9, "kind": "kill-worker"}, {"after": "settled", "kind": "restart-broker"}]
    assert run(LINE, faults={"events": host_faults}).totals == run(LINE).totals


def test_a_lost_cache_s_budget_is_spent_again_once_its_lease_has_ended():
    outcome, records = observed(FIELD, settled({"kind": "crash", "nodes": "caches"}))
    ((crash_tick, crash),) = changes(records)
    leases = {grant.node: grant.until for tick, _, grant in events(records, Granted) if tick < crash_tick}
    assert sorted(leases) == crash.down
    released = {event.node: tick for tick, _, event in events(records, Released)}
    assert all(released[node] > until for node, until in leases.items())
    assert len(caches(outcome)) > 1
    assert outcome.findings.repair_ticks > 0


def test_a_percentage_picks_that_share_and_never_the_server():
    _, records = observed(LINE, settled({"kind": "crash", "nodes": "100%"}))
    assert changes(records)[0][1].down == list(range(1, 8))
    _, records = observed(LINE, settled({"kind": "crash", "nodes": "25%"}))
    assert len(changes(records)[0][1].down) == 2


def test_readers_that_are_cut_off_are_counted_and_not_priced():
    outcome, _ = observed(LINE, settled({"kind": "cut", "links": [["5", "6"]]}))
    assert (outcome.findings.readers, outcome.findings.cut_off) == (6, 2)
    assert cost(outcome).access == outcome.findings.measured_access == 1


def test_after_a_partition_heals_everyone_is_served_again():
    outcome, records = observed(LINE, settled({"kind": "partition", "nodes": "75%"}, {"kind": "heal"}))
    assert [change.links for _, change in changes(records)] == [[(1, 2, None)], [(1, 2, 1.0)]]
    assert (outcome.findings.fresh_reads, caches(outcome)) == (8, ["0", "1", "2", "3", "4"])


def test_when_the_server_crashes_caches_serve_until_their_leases_end():
    outcome, records = observed(LINE, settled({"kind": "crash", "nodes": ["0"]}))
    crash = changes(records)[0][0]
    served = [tick for tick, *_ in events(records, Served) if tick > crash]
    assert served
    assert max(served) <= crash + outcome.findings.staleness_bound
    assert {node for _, node, _ in events(records, Vacated)} == {1, 2, 3, 4}
    assert outcome.findings.problem is None
    assert "leases ended" in outcome.findings.notes[0]


@pytest.mark.parametrize("when", [{"round": 1}, {"round": 3}, {"after": "settled"}])
def test_the_coordinator_comes_back_from_a_torn_journal_with_its_grants(when):
    outcome, records = observed(LINE, {"events": [{"kind": "crash-coordinator", **when}]})
    assert sorted(grant.node for *_, grant in events(records, Granted)) == [1, 2, 3, 4]
    assert caches(outcome) == ["0", "1", "2", "3", "4"]
    rounds = [event.number for *_, event in events(records, Round)]
    assert rounds == sorted(set(rounds))


def test_a_restarted_cache_has_lost_its_memory_and_is_granted_anew():
    outcome, records = observed(LINE, settled({"kind": "restart", "nodes": ["4"]}))
    assert [grant.node for *_, grant in events(records, Granted)] == [1, 2, 3, 4, 4]
    assert outcome.findings.fresh_reads == 8


def test_a_node_that_joins_is_absent_until_then():
    outcome, records = observed(LINE, settled({"kind": "join", "nodes": ["2"]}))
    joined = changes(records)[0][0]
    assert [grant.node for tick, _, grant in events(records, Granted) if tick < joined] == [1]
    assert caches(outcome) == ["0", "1", "2", "3", "4"]


def test_shifted_demand_is_what_the_end_is_priced_on():
    outcome, _ = observed(LINE, settled({"kind": "demand", "nodes": ["7"], "reads": 10}))
    assert cost(outcome).access == outcome.findings.measured_access == 1 + 2 + 30


def test_the_server_may_move():
    outcome, records = observed(FIELD, settled({"kind": "move", "nodes": ["0"], "to": [3, 3]}))
    end = outcome.findings.problem.topology
    near = np.flatnonzero(np.linalg.norm(end.positions - [3, 3], axis=1) <= 2)
    assert list(end.neighbours(0)) == near[1:].tolist()
    assert changes(records)[0][1].positions == [(0, [3.0, 3.0])]


def test_walkers_keep_their_speed():
    small = budgeted(field(8, 1))
    _, records = observed(small, {"mobility": {"nodes": ["3"], "speed": 0.25, "every": 10, "until": 100}})
    track = np.array(
        [small.topology.positions[3], *(change.positions[0][1] for _, change in changes(records))]
    )
    steps = np.linalg.norm(np.diff(track, axis=0), axis=1)
    assert len(steps) == 10
    assert steps.max() == pytest.approx(0.25)


def test_measured_delivery_rates_set_each_link_s_loss():
    rates = np.ones((7, 2))
    rates[6] = [1, 0]
    outcome, _ = observed(
        replace(LINE, topology=replace(LINE.topology, delivery=rates)), {"loss": "measured"}
    )
    assert outcome.findings.cut_off == 1


def test_servers_on_both_sides_of_a_partition_each_serve_their_own():
    problem = UpdateBudget(line(6), demand_of([[1] * 6] * 2), (0, 5), {0: 1.0, 5: 1.0})
    outcome, _ = observed(problem, settled({"kind": "cut", "links": [["2", "3"]]}))
    assert (outcome.findings.cut_off, cost(outcome).access) == (6, 2)


def test_without_acknowledgements_loss_is_a_violation_and_no_hang():
    outcome = run(FIELD, faults={"loss": 0.3}, settings={"reliable": False})
    assert "did not settle" in outcome.findings.violations[0]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"loss": 10}, "write 10% as 0.1"),
        ({"delay": [3, 1]}, "least, most"),
        ({"events": [{"kind": "crash", "nodes": "10%"}]}, "exactly one of"),
        ({"events": [{"kind": "crash", "tick": 1}]}, "needs nodes"),
        ({"events": [{"kind": "heal", "tick": 1, "reads": 2}]}, "no key 'reads'"),
        ({"events": [{"kind": "crash", "tick": 1, "nodes": "120%"}]}, "no percentage"),
    ],
)
def test_a_malformed_fault_is_refused(faults, cause):
    with pytest.raises(ValidationError, match=cause):
        Faults.model_validate(faults)


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        (settled({"kind": "crash", "nodes": ["77"]}), "'77' is not in the network"),
        (settled({"kind": "cut", "links": [["0", "5"]]}), "does not have"),
        (settled({"kind": "move", "nodes": ["1"]}), "positions and a radius"),
        (settled({"kind": "join", "nodes": ["0"]}), "there at the start"),
        (settled({"kind": "demand", "nodes": ["1"], "item": "red"}), "the items are"),
        ({"loss": "measured"}, "no delivery rates"),
    ],
)
def test_a_fault_that_the_network_cannot_have_is_refused_before_the_run(faults, cause):
    with pytest.raises(InputError, match=cause):
        run(LINE, faults=faults)
