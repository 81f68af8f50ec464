"""A lone region in memory takes short ways, and the run stays the same."""

import fleets
import pytest

from cachefleet.runtime import region

PROBLEM = fleets.budgeted(fleets.field(25, seed=1))
CRASH = [
    {"after": "settled", "kind": "crash", "nodes": "10%"},
    {"tick": 30, "kind": "restart", "nodes": "10%"},
]


@pytest.mark.parametrize("protocol", ["greedy-steiner", "frontier", "vine"])
@pytest.mark.parametrize("faults", [{}, {"loss": 0.1, "events": CRASH}], ids=["clean", "lossy"])
def test_one_region_counts_and_digests_as_two_do(protocol, faults):
    alone, apart = (fleets.run(PROBLEM, protocol, faults=faults, regions=count) for count in (1, 2))
    assert (alone.totals, alone.findings.ticks) == (apart.totals, apart.findings.ticks)


def test_the_order_in_which_a_crowded_tick_steps_its_agents_changes_nothing(monkeypatch):
    def totals(crowd):
        monkeypatch.setattr(region, "_CROWD", crowd)
        return fleets.run(PROBLEM, "frontier", faults={"loss": 0.1}).totals

    assert totals(0) == totals(10**9)
