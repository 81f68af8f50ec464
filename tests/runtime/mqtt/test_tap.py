"""``--tap``, as another client of the broker sees it."""

import json
from urllib.parse import unquote

import networkx
import pytest
from hosted import watching
from msgspec import json as fast_json

from cachefleet import fleet
from cachefleet.topologies import InputError

KEYS = {"problem": {"kind": "update-budget", "server": "a/#", "budget": 2}}
RING = networkx.cycle_graph(["a/#", "+", "é b", "$x", "e", "f"])


async def tapped(broker, keys, **options):
    async with watching(broker, "cachefleet/lab/tap/+/+") as seen:
        result = await fleet.run_async(
            keys, topology=RING, broker=broker.url, fleet="lab", tap=True, reference=False, **options
        )
    return result, [(str(topic), json.loads(payload)) for topic, payload in seen]


async def test_the_tap_gives_the_saved_runs_entries_once_though_a_worker_is_lost(broker, tmp_path):
    faults = {"loss": 0.1, "delay": [0, 1], "events": [{"tick": 20, "kind": "kill-worker"}]}
    _, seen = await tapped(broker, KEYS | {"faults": faults}, workers=2, out=tmp_path)
    assert [entry for _, entry in seen] == json.loads(fast_json.encode(list(fleet.load(tmp_path).messages())))
    for topic, entry in seen:
        assert [unquote(level) for level in topic.split("/")[3:]] == [entry["from"], entry["kind"]]


async def test_the_tap_accounts_for_a_run_on_the_wall_clock(broker):
    result, seen = await tapped(broker, KEYS, workers=2, clock="wall", tick_seconds=0.002)
    assert len(seen) == result.fleet.transmissions
    assert sum(len(entry["delivered"]) for _, entry in seen) == result.fleet.deliveries


@pytest.mark.parametrize(
    ("options", "needs"), [({"transport": "sim"}, "--transport mqtt"), ({}, "--broker URL")]
)
def test_a_tap_that_nobody_could_watch_is_refused(options, needs):
    with pytest.raises(InputError, match=f"--tap needs {needs}"):
        fleet.run(KEYS, topology=RING, tap=True, **options)
