"""A cache's side of its lease, on a station whose clock the test controls."""

from unittest.mock import Mock

import pytest

from cachefleet.agents.stack.lease import Copy
from cachefleet.protocol.messages import Grant, Renewal


@pytest.fixture
def station():
    handlers = {}
    station = Mock(address=1, tick=0, on=handlers.__setitem__)
    station.hear = lambda message: handlers[type(message)](0, message)
    return station


@pytest.fixture
def copy(station):
    copy = Copy(station, Mock())
    copy.accept(Grant(node=1, anchor=0, until=100, lease=100, version=1, value=11))
    return copy


def renewal(until, version=1, value=11):
    return Renewal(node=1, hops=0, until=until, version=version, value=value)


@pytest.mark.parametrize(("tick", "leased"), [(100, True), (101, False)])
def test_a_lease_holds_through_its_last_tick_and_no_longer(station, copy, tick, leased):
    station.tick = tick
    assert copy.leased is leased


def test_a_renewal_brings_the_newest_value(station, copy):
    station.hear(renewal(200, version=3, value=33))
    assert (copy.version, copy.value) == (3, 33)


def test_a_renewal_that_was_overtaken_neither_shortens_the_lease_nor_ages_the_value(station, copy):
    station.hear(renewal(200, version=3, value=33))
    station.hear(renewal(150, version=2, value=22))
    station.tick = 200
    assert (copy.leased, copy.value) == (True, 33)


def test_a_renewal_that_comes_too_late_does_not_revive_the_lease(station, copy):
    station.tick = 101
    station.hear(renewal(200))
    assert not copy.leased
