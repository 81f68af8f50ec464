"""Running fleets in real processes, for tests of the transport."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress
from functools import cache

import aiomqtt
import fleets
import psutil

from cachefleet.harness import harness_of
from cachefleet.runtime.hosting import Hosting, host
from cachefleet.scenario.faults import Faults

PROBLEM = fleets.budgeted(fleets.field(40, seed=1))


@cache
def digest_in_memory():
    return fleets.run(PROBLEM).findings.digest


async def run(problem=PROBLEM, protocol=None, *, faults=None, at=None, **hosting):
    """The findings of a run. `at` maps a tick to what the test does when the run first gets that far."""
    hosting, actions = Hosting(**hosting), dict(at or {})
    harness = harness_of(problem, protocol, faults=Faults.model_validate(faults or {}), clock=hosting.clock)
    advance = harness.advance

    def advance_and_act(reports):
        for tick in [tick for tick in actions if tick <= reports[0].tick]:
            actions.pop(tick)()
        return advance(reports)

    harness.advance = advance_and_act
    try:
        findings = harness.outcome(await host(harness, hosting)).findings
    finally:
        assert not children("cachefleet.broker.server")
    assert not actions
    return findings


def children(module="cachefleet.runtime.mqtt.process", parent=None):
    """The processes that this one started with a module, oldest first."""
    found = []
    for child in psutil.Process(parent).children():
        with suppress(psutil.Error):
            if module in child.cmdline():
                found.append(child)
    return sorted(found, key=lambda child: (child.create_time(), child.pid))


@asynccontextmanager
async def watching(broker, wildcard="#"):
    """A list that fills with the topic and payload of all that is published, complete at the block's end."""
    seen = []

    async def record():
        async for message in client.messages:
            if message.topic.value == "end":
                return
            seen.append((message.topic.value, message.payload))

    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.subscribe([(wildcard, 0), ("end", 0)])
        recording = asyncio.create_task(record())
        try:
            yield seen
        finally:
            await client.publish("end")
            await recording


def statuses(seen):
    return [json.loads(payload) for topic, payload in seen if topic.endswith("/status")]


def mutated(payload, draw):
    """A payload that is cut short, lengthened, overwritten in places, or noise."""
    data, at = bytearray(payload), draw.randrange(len(payload) + 1)
    match draw.randrange(4):
        case 0:
            del data[at : at + draw.randint(1, 9)]
        case 1:
            data[at:at] = draw.randbytes(draw.randint(1, 9))
        case 2:
            data[at : at + 1] = draw.randbytes(1)
        case _:
            return draw.randbytes(draw.randrange(40))
    return bytes(data)
