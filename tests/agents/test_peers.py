"""Peers: what the base class gives them, and what the checker holds them to."""

import pytest
from fleets import own_protocols  # noqa: F401

from cachefleet import fleet
from cachefleet.agents import Copy, Peer, RoutedPeer, on
from cachefleet.protocol import Message
from cachefleet.scenario import protocols
from cachefleet.topologies import InputError

pytestmark = pytest.mark.usefixtures("own_protocols")


class Fetch(Message):
    item: int


class Uncached(RoutedPeer):
    async def read(self, item):
        return self.copies.get(item) or await self.ask(self.towards_server(item), Fetch(item), timeout=150)

    @on(Fetch)
    async def fetch(self, sender, message):
        return await self.read(message.item)


class Everywhere(Uncached):
    async def read(self, item):
        if item not in self.copies:
            self.keep(await super().read(item))
        return self.copies.get(item)


def run(peer, *, rows=1, columns=5, problem=None, demand=None, faults=None, traffic=None, **options):
    problem = problem or {"kind": "allocation", "server": "0"}
    protocols.load_plugin(fleet.Protocol("mine", problem["kind"], peer))
    keys = {
        "topology": {"generator": "grid", "rows": rows, "columns": columns},
        "demand": {"readers": [str(columns - 1)]} | (demand or {}),
        "problem": problem,
        "faults": faults or {},
        "traffic": {"ticks": 400, "rate": 0.1, "start": 20} | (traffic or {}),
    }
    return fleet.run(keys, protocol="mine", transport="sim", **options)


def rules(result):
    return {violation.split(": ")[1] for violation in result.violations}


def test_a_read_goes_along_the_routes_to_the_server_and_back():
    service = run(Uncached).service
    assert (service.availability, service.hit_ratio, service.mean_distance) == (1, 0, 4)
    assert service.latency.median == service.latency.max == 8


def test_reads_that_come_before_the_routes_wait_for_them():
    assert run(Uncached, traffic={"start": 0, "rate": 3, "ticks": 9}).service.availability == 1


def test_kept_copies_are_priced_beside_the_reference_and_a_fetch_is_no_hit(tmp_path):
    result = run(Everywhere, traffic={"rate": 0.01, "ticks": 1000}, out=tmp_path)
    assert result.violations == []
    assert result.caches == {"item": ["0", "1", "2", "3", "4"]}
    assert result.cost.total == 3 * (1 + 2 + 3 + 4)
    assert result.reference.total == 3 * 4
    assert result.service.hit_ratio == (result.service.reads - 1) / result.service.reads
    assert fleet.check(tmp_path).ok
    assert fleet.replay(tmp_path).ok


@pytest.mark.parametrize("seed", range(3))
def test_requests_survive_a_bad_radio_and_routes_mend_around_a_crash(seed):
    faults = {"loss": 0.2, "duplicate": 0.1, "events": [{"kind": "crash", "nodes": ["1", "2"], "tick": 200}]}
    keys = {"rows": 3, "columns": 4, "faults": faults, "seed": seed}
    traffic = {"ticks": 1200, "warm_up": 500}
    result = run(Uncached, traffic=traffic, **keys)
    assert result.violations == []
    assert (result.service.availability, result.service.mean_distance) == (1, 5)
    assert run(Uncached, traffic=traffic, workers=3, **keys).fleet.digest == result.fleet.digest


def test_a_repeated_request_is_handled_once():
    handled = []

    class Counting(Uncached):
        @on(Fetch)
        async def fetch(self, sender, message):
            handled.append(self.address)
            return await self.read(message.item)

    result = run(Counting, columns=2, faults={"loss": 0.3, "duplicate": 0.5})
    assert len(handled) == result.service.reads < result.fleet.messages["Fetch"].transmissions


def test_the_disk_and_the_originals_outlive_a_crash_in_the_middle_of_a_write():
    lives = []

    class Saving(Uncached):
        async def start(self):
            if self.address == 0:
                lives.append((self.tick, self.disk))
                await self.sleep(7)
                self.save({"woke": self.tick})

    result = run(Saving, faults={"events": [{"kind": "crash-coordinator", "tick": 50, "downtime": 10}]})
    assert lives == [(0, None), (60, {"woke": 7})]
    assert (result.violations, result.service.availability) == ([], 1)


class Inventing(Peer):
    async def read(self, item):
        return Copy(item, 1, 1, 0)


class Boasting(Uncached):
    async def read(self, item):
        copy = await super().read(item)
        return Copy(item, copy.version, copy.value, self.address)


@pytest.mark.parametrize(
    ("peer", "keys", "rule"),
    [
        (Inventing, {}, "unwritten value"),
        (Boasting, {}, "no copy"),
        (Everywhere, {"traffic": {"write_every": 50, "staleness": 100}}, "stale read"),
        (Everywhere, {"demand": {"items": 2, "capacity": 1}}, "over capacity"),
        (Everywhere, {"problem": {"kind": "update-budget", "server": "0", "budget": 3}}, "over budget"),
        (Everywhere, {"problem": {"kind": "read-write", "max_caches": 4}}, "too many caches"),
    ],
)
def test_the_checker_holds_peers_to_its_rules(peer, keys, rule):
    assert rules(run(peer, **keys)) == {rule}
    assert rules(run(Uncached, **keys)) == set()


@pytest.mark.parametrize(
    "problem",
    [
        {"kind": "update-budget", "server": "0", "budget": 4},
        {"kind": "read-write", "max_caches": 5},
        {"kind": "replicas"},
    ],
)
def test_peers_run_every_problem_that_places_caches(problem):
    result = run(Everywhere, problem=problem)
    assert (result.violations, result.cost.access, result.service.availability) == ([], 0, 1)


def test_events_that_wait_for_calm_are_spread_over_the_traffic(tmp_path):
    events = [{"kind": "cut", "nodes": ["2"], "after": "settled"}, {"kind": "heal", "round": 9}]
    run(Uncached, faults={"events": events}, traffic={"start": "settled", "ticks": 900}, out=tmp_path)
    assert [r.tick for r in fleet.load(tmp_path).trace() if hasattr(r, "change")] == [300, 600]


def test_peers_need_traffic_and_no_coordinator():
    protocols.load_plugin(fleet.Protocol("mine", "replicas", Uncached))
    keys = {"topology": {"generator": "grid", "rows": 2, "columns": 2}, "problem": {"kind": "replicas"}}
    with pytest.raises(InputError, match=r"add a \[traffic\] table"):
        fleet.run(keys, protocol="mine", transport="sim")
    with pytest.raises(InputError, match="a Peer has no coordinator"):
        fleet.Protocol("mine", "replicas", Uncached, object)
