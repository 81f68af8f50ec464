import itertools
from copy import copy
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from fleets import assert_promises, budgeted, caches, cost, demand_of, events, field, line, run
from msgspec import msgpack

from cachefleet import solvers
from cachefleet.agents.stack.node import NodeAgent
from cachefleet.agents.vine.links import FrameLinks
from cachefleet.coordinator.vine.planning import Planner
from cachefleet.harness.trace import Changed
from cachefleet.problems import UpdateBudget
from cachefleet.protocol.agent import Node, Send
from cachefleet.protocol.events import Granted, Round, Surveying, Vacated
from cachefleet.protocol.messages import Answer, Update
from cachefleet.protocol.vine import FRAME, VineSettings, keeping, packing, planning
from cachefleet.protocol.vine.trails import KeyPath, Stretch, stretches
from cachefleet.protocol.wire import Packet
from cachefleet.scenario.traffic import TrafficKeys
from cachefleet.topologies import Topology


def grid(side):
    links = [
        (str(side * row + column), str(side * (row + down) + column + 1 - down))
        for row, column, down in itertools.product(range(side), range(side), (0, 1))
        if max(row + down, column + 1 - down) < side
    ]
    return Topology.from_links(links, nodes=[str(node) for node in range(side * side)])


def crash(*nodes):
    return {"events": [{"after": "settled", "kind": "crash", "nodes": list(nodes)}]}


def test_on_a_line_the_tree_reaches_as_far_as_the_budget():
    outcome = assert_promises(UpdateBudget(line(6), demand_of([0, 0, 0, 0, 1, 1]), (0,), {0: 3.5}), "vine")
    assert (caches(outcome), cost(outcome).access) == (["0", "1", "2", "3"], 3)


def test_small_fields_are_placed_within_a_twentieth_of_brute_force_on_average():
    ratios = []
    for seed in range(6):
        problem = budgeted(field(14, seed, side=5), 0.4, seed=seed)
        graph, size = nx.Graph(problem.topology.links.tolist()), int(problem.budgets[0])
        away, reads = dict(nx.all_pairs_shortest_path_length(graph)), problem.demand.reads[0]
        trees = ((0, *rest) for rest in itertools.combinations(range(1, len(graph)), size))
        optimum = min(
            sum(reads[node] * min(away[node][cache] for cache in tree) for node in graph)
            for tree in trees
            if nx.is_connected(graph.subgraph(tree))
        )
        ratios.append(cost(assert_promises(problem, "vine")).total / optimum)
    assert 1 <= np.mean(ratios) <= 1.05


def test_improvement_beats_growth_alone_and_the_centralized_greedy():
    problem = budgeted(field(90, 3), 0.4)
    greedy = problem.cost(solvers.solve(problem, "greedy-steiner").placement).total
    grown, improved = (cost(run(problem, "vine", settings={"improve": n})).total for n in (0, 60))
    assert improved < min(grown, greedy)


def test_exchanging_key_paths_frees_a_tree_that_moves_of_one_node_leave_stuck(monkeypatch):
    problem = budgeted(grid(9), 0.3, seed=1)
    best, exchanged = problem.cost(solvers.solve(problem, "best").placement), cost(run(problem, "vine"))
    monkeypatch.setattr(Planner, "_exchange", lambda _: iter(()))
    assert exchanged.total < 1.05 * best.total < 1.15 * best.total < cost(run(problem, "vine")).total


def test_two_trails_differ_by_the_stretches_below_where_they_part():
    trunk, left = KeyPath(1, 5, 5.0, 8.0), KeyPath(2, 3, 3.0, 1.0)
    mine, theirs = [KeyPath(9, 4, 4.0, 0.0), trunk, left], [KeyPath(9, 4, 4.0, 0.0), KeyPath(1, 2, 2.0, 3.0)]
    assert list(stretches(mine, theirs)) == [Stretch(2, 0, 3, 3.0, 1.0), Stretch(1, 2, 5, 3.0, 5.0)]
    assert list(stretches(theirs, mine)) == []


def test_more_rounds_of_improvement_never_end_on_a_worse_plan_than_growth():
    for seed in range(3):
        problem = budgeted(field(40, seed), 0.4, seed=seed)
        grown, *improved = (cost(run(problem, "vine", settings={"improve": n})).total for n in (0, 3, 9, 20))
        assert max(improved) <= grown


def test_items_of_one_server_share_its_budget_by_their_reads():
    demand = demand_of([[0, 0, 0, 0, 0, 0, 2], [0, 0, 0, 0, 0, 0, 1]])
    outcome = assert_promises(UpdateBudget(line(7), demand, (0, 0), {0: 6.0}), "vine")
    assert (len(caches(outcome, 0)), len(caches(outcome, 1))) == (5, 3)


@pytest.mark.parametrize(("keys", "access"), [({"update_rate": 0.0}, 0), ({"budgets": {0: 0.0}}, 6)])
def test_free_updates_reach_every_reader_and_no_budget_reaches_none(keys, access):
    problem = replace(UpdateBudget(line(4), demand_of([0, 1, 1, 1]), (0,), {0: 1.0}), **keys)
    assert cost(assert_promises(problem, "vine")).access == access


def test_no_packet_passes_a_frame_among_forty_neighbours_that_lose_packets_and_restart(monkeypatch):
    sizes, step = [], NodeAgent.step

    def measured(agent, tick, inbox):
        output = step(agent, tick, inbox)
        sizes.extend(len(msgpack.encode(send.packet)) for send in output.sends)
        return output

    monkeypatch.setattr(NodeAgent, "step", measured)
    events = [{"tick": 5, "kind": "crash-coordinator"}, {"tick": 9, "kind": "restart", "nodes": "30%"}]
    problem = budgeted(field(48, 1, side=3), 0.1)
    outcome = run(problem, "vine", faults={"loss": 0.05, "events": events}, settings={"improve": 1})
    assert outcome.findings.violations == []
    assert 0.9 * FRAME < max(sizes) <= FRAME


def test_the_longest_messages_fit_with_the_largest_addresses_ticks_and_values():
    big, tick, value, real = 2**31, 2**31, 2**63 - 1, 0.1
    steps = packing.pack_steps((price, real) for price in range(99))
    node = Node(
        address=big, links={big + n: 1.0 for n in range(1, 300)}, reads=(1.0,), writes=(0.0,), storage=0.0,
        capacity=0.0, seed=1,
    )  # fmt: skip
    in_waves = [
        planning.Lay(tick, 60_000, real, 60_000, big, True, True, real, True, tick),
        planning.Bypass(60_000, 255, 255, real),
        planning.Level(tick, real, 60_000, big, big, real),
        planning.Worth(packing.pack(*[real] * 10), 100, big, True),
        planning.Bid(big, True, real, real, real),
        keeping.Plant(tick, real, tick, tick, value, 60_000),
    ]
    others = [
        keeping.Graft(big, tick, tick, tick, value, real, real),
        keeping.Seek(big, tick, tick, real, 6, real),
        Answer(tick, tick, value, real),
        Update(tick, value),
    ]
    reports = [planning.Moves(real, steps), planning.Totals(real, real, real, real, big, 60_000, True)]
    packets = [
        *(Packet(big, body, 2**50, big, 100) for body in in_waves),
        *(Packet(big, body, item=60_000) for body in others),
        *(Packet(big, None, 2**50, item=100, echo=(report,)) for report in reports),
    ]
    links, sends = FrameLinks(node, VineSettings(), 60_001), []
    links._serial = 2**50
    for peer in links._peers.values():
        peer.sent = 2**50 - 2**20
    for packet in packets:
        for to in (tuple(node.links), None):
            links.number(0, Send(copy(packet), to))
    links.upkeep(0, sends)
    assert max(len(msgpack.encode(send.packet)) for send in sends) <= FRAME


def test_joined_steps_never_understate_the_weight_wanted_above_a_price():
    draw = np.random.default_rng(1)
    steps = [(float(price), weight) for price, weight in enumerate(draw.uniform(0, 3, 40).tolist())]
    joined = packing.unpack_steps(packing.pack_steps(steps))
    for bar, _ in steps:
        assert sum(w for price, w in joined if price > bar) >= sum(w for price, w in steps if price > bar)


def test_a_crashed_cache_is_bypassed_with_no_word_from_the_coordinator():
    # The readers hang on the far end of a ladder, whose second rail is the way round.
    rails = [(f"{rail}{at}", f"{rail}{at + 1}") for rail in "ab" for at in range(7)]
    rungs = [(f"a{at}", f"b{at + step}") for at in range(8) for step in (-1, 0, 1) if 0 <= at + step < 8]
    topology = Topology.from_links(rails + rungs, nodes=["a0"])
    reads = [9.0 * (name[1] == "7") for name in topology.nodes]
    problem, records = UpdateBudget(topology, demand_of(reads), (0,), {0: 5.0}), []
    (victim,) = (name for name in caches(run(problem, "vine", faults=crash())) if name[1] == "2")
    outcome = run(problem, "vine", faults=crash(victim), settings={"tolerance": 9}, observer=records.append)
    crashed = next(record.tick for record in records if isinstance(record, Changed))
    assert outcome.findings.violations == []
    assert [tick for tick, *_ in events(records, Surveying)] == [0]
    # The twin of the dead cache takes its place, and the farthest leaf pays for that.
    assert [topology.nodes[node][1] for tick, node, _ in events(records, Granted) if tick > crashed] == ["2"]
    assert [topology.nodes[node][1] for _, node, _ in events(records, Vacated)] == ["5"]
    assert sorted(name[1] for name in caches(outcome)) == list("01234")


def test_a_fault_past_the_tolerance_is_planned_for_again_and_wins_the_lost_budget_back():
    problem = budgeted(grid(5), 0.4)
    faults = {"events": [{"after": "settled", "kind": "restart", "nodes": "caches", "downtime": 50}]}
    before, after = run(problem, "vine"), run(problem, "vine", faults=faults)
    assert after.findings.violations == []
    assert cost(after).update == cost(before).update > 0
    assert cost(after).total <= 1.1 * cost(before).total


def test_a_damaged_placement_is_revised_from_the_caches_that_remain():
    problem, records = budgeted(grid(7), 0.5), []
    whole = run(problem, "vine", faults=crash())
    outcome = run(problem, "vine", faults=crash("1"), observer=records.append)
    assert "1" in caches(whole)
    _, again = (tick for tick, *_ in events(records, Surveying))
    # A whole new plan would come down to the server alone.
    assert min(event.caches for tick, _, event in events(records, Round) if tick > again) > 6
    assert (outcome.findings.violations, cost(outcome).update) == ([], cost(whole).update)


def test_caches_serve_on_while_their_server_restarts():
    problem = UpdateBudget(line(5), demand_of([0, 0, 0, 0, 1]), (0,), {0: 3.0})
    faults = {"events": [{"after": "settled", "kind": "crash-coordinator", "downtime": 300}]}
    records = []
    outcome = run(problem, "vine", faults=faults, observer=records.append)
    assert (outcome.findings.violations, events(records, Vacated)) == ([], [])


def test_a_settled_fleet_sends_under_a_fifth_of_what_frontier_does():
    def upkeep(protocol):
        short, long = (
            run(
                budgeted(grid(6)),
                protocol,
                settings={"reliable": True},
                traffic=TrafficKeys(ticks=ticks, start="settled", rate=0.001),
            ).totals.transmissions
            for ticks in (100, 2020)
        )
        return long - short

    assert 0 < upkeep("vine") < upkeep("frontier") / 5


def test_every_node_explains_its_decision():
    records = []
    outcome = run(budgeted(grid(4), 0.4), "vine", observer=records.append)
    accounts, held = records[-1].accounts, set(outcome.findings.placement.caches[0][1:])
    assert set(accounts) == set(range(1, 16))
    assert {node for node, account in accounts.items() if "cheapest plan" in account["decision"]} == held
