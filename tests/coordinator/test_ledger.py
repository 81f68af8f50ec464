"""The ledger and its leases, on a station whose clock and disk the test controls."""

from types import SimpleNamespace

import pytest

from cachefleet.coordinator.grants import Grants
from cachefleet.coordinator.ledger import Ledger
from cachefleet.protocol import Parameters, Pause, Settings
from cachefleet.protocol.messages import Probe
from cachefleet.protocol.parameters import Terms

LEASE = 100


class Station:
    def __init__(self, *, item=0, tick=0, disk=b"", shared=None):
        self.item, self.tick, self.shared, self.posted = item, tick, {} if shared is None else shared, []
        self.node = SimpleNamespace(address=0, disk={item: disk})
        self.parameters = Parameters((0, 0), (1, 1), Terms(budgets={0: 4.0}), Settings(reliable=True))
        self.post = self.posted.append

    def emit(self, event):
        pass

    def store(self, data, *, replace=False):
        self.node.disk[self.item] = data if replace else self.node.disk[self.item] + data


@pytest.fixture
def station():
    return Station()


@pytest.fixture
def ledger(station):
    """Has granted node 1 at tick 0."""
    ledger = Ledger(station)
    ledger.note(lease=LEASE)
    ledger.grant(1, 0, 3.0)
    return ledger


def test_after_a_crash_every_lease_may_have_just_been_renewed(station, ledger):
    assert Ledger(Station(tick=500, disk=station.node.disk[0])).until == {1: 500 + LEASE}


def test_a_released_charge_stays_free_after_a_crash(station, ledger):
    ledger.grant(2, 1, 1.0)
    ledger.release(1)
    assert Ledger(Station(disk=station.node.disk[0])).spent == 1


def test_what_is_granted_after_a_torn_write_survives_the_next_crash(station, ledger):
    ledger.grant(2, 1, 0.5)
    second = Station(disk=station.node.disk[0][:-1])
    Ledger(second).grant(3, 1, 1.0)
    assert list(Ledger(Station(disk=second.node.disk[0])).entries) == [1, 3]


def test_the_journal_does_not_grow_with_the_length_of_a_run(station, ledger):
    sizes = []
    for _ in range(1000):
        ledger.note(round=1)
        sizes.append(len(station.node.disk[0]))
    assert max(sizes[500:]) <= max(sizes[:500])


def test_an_item_cannot_spend_what_another_of_its_server_still_holds(station, ledger):
    other = Ledger(Station(item=1, shared=station.shared))
    assert (other.fits(1.0), other.fits(1.5)) == (True, False)
    ledger.release(1)
    assert other.fits(4.0)


def test_a_charge_is_freed_in_the_tick_after_its_lease_ends_and_that_is_a_surprise(station, ledger):
    grants = Grants(station, ledger)
    station.tick = LEASE
    assert (grants.expire(), ledger.spent) == (False, 3)
    station.tick += 1
    assert (grants.expire(), ledger.spent) == (True, 0)


def test_a_cache_that_missed_its_revocation_is_not_renewed_and_is_waited_out(station, ledger):
    grants = Grants(station, ledger)
    script = grants.revoke([1])
    next(script)
    assert script.send([]) == Pause(LEASE + 1)
    station.tick = LEASE // 2
    grants.answer(Probe(1, 0), depth=1)
    assert (station.posted, ledger.until) == ([], {1: LEASE})
    station.tick = LEASE + 1
    assert (list(script), ledger.spent) == ([], 0)
