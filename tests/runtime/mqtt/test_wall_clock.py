import asyncio

import fleets
import hosted

from cachefleet.harness import harness_of
from cachefleet.runtime.hosting import Hosting, host
from cachefleet.runtime.mqtt.proxy import LEAD, RegionProxy

PROBLEM = fleets.budgeted(fleets.field(15, seed=1))


async def test_the_fleet_is_safe_and_serves_every_reader_through_crashes_kills_and_restarts(broker):
    events = [{"round": 2, "kind": "crash", "nodes": "10%"}, {"tick": 40, "kind": "kill-worker", "worker": 1}]
    findings = await hosted.run(
        PROBLEM,
        faults={"events": events},
        at={80: broker.restart},
        broker=broker.url,
        workers=2,
        clock="wall",
        tick_seconds=0.001,
    )
    assert findings.violations == []
    assert findings.problem.violations(findings.placement) == []
    assert findings.fresh_reads == findings.readers > 0


async def test_a_region_runs_ahead_of_a_frozen_one_but_not_far(broker, monkeypatch):
    harness, ticks, leads = harness_of(PROBLEM, clock="wall"), [], []
    advance, hear = harness.advance, RegionProxy.hear

    def advance_and_freeze(reports):
        ticks.append({report.tick for report in reports})
        if len(ticks) == 30:
            worker = hosted.children()[0]
            worker.suspend()
            asyncio.get_running_loop().call_later(0.5, worker.resume)
        return advance(reports)

    def hear_and_measure(proxy, message):
        frames = hear(proxy, message)
        leads.extend(report.tick - len(ticks) for report in proxy.reports)
        return frames

    harness.advance = advance_and_freeze
    monkeypatch.setattr(RegionProxy, "hear", hear_and_measure)
    summaries = await host(harness, Hosting(broker=broker.url, workers=2, clock="wall", tick_seconds=0.002))
    assert max(leads) == LEAD
    assert ticks == [{tick} for tick in range(len(ticks))]
    assert harness.outcome(summaries).findings.violations == []
