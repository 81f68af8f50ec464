"""The same work done by other libraries: mango-agents' message passing, and spopt's p-median."""

import asyncio
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from threading import Barrier

import numpy as np

from cachefleet.topologies import Topology
from cachefleet.topologies.paths import distance_matrix

SPOPT_SECONDS = 100


async def _container(port: int, own: int, sides: list[int], links: list[list[int]], start: Barrier) -> int:
    import mango

    nodes = [node for node, side in enumerate(sides) if side == own]
    expected, handled, done = sum(len(links[node]) for node in nodes), 0, asyncio.Event()

    class Listener(mango.Agent):
        def handle_message(self, content: object, meta: object) -> None:
            nonlocal handled
            handled += 1
            if handled == expected:
                done.set()

    container = mango.create_mqtt_container(("127.0.0.1", port), f"side{own}", inbox_topic=f"side{own}")
    agents = {node: container.register(Listener(), str(node)) for node in nodes}
    addresses = [mango.AgentAddress(f"side{side}", str(node)) for node, side in enumerate(sides)]
    async with mango.activate(container):
        await asyncio.to_thread(start.wait)
        for node, agent in agents.items():
            for neighbour in links[node]:
                await agent.send_message(node, addresses[neighbour])
        await asyncio.wait_for(done.wait(), 300)
        await asyncio.to_thread(start.wait)
    return handled


def _host(port: int, own: int, sides: list[int], links: list[list[int]], start: Barrier) -> int:
    try:
        return asyncio.run(_container(port, own, sides, links, start))
    except BaseException:
        start.abort()
        raise


def mango_rate(topology: Topology, port: int) -> float:
    """Deliveries a second when every node tells each neighbour, from two containers in two processes.

    The network is halved by position, so that few messages need the broker.
    """
    sides = (topology.positions[:, 0] > np.median(topology.positions[:, 0])).astype(int).tolist()
    links = [list(topology.neighbours(node)) for node in range(len(topology))]
    with multiprocessing.Manager() as manager, ProcessPoolExecutor(2) as pool:
        barrier = manager.Barrier(3, timeout=400)
        hosts = [pool.submit(_host, port, side, sides, links, barrier) for side in (0, 1)]
        barrier.wait()
        started = time.perf_counter()
        barrier.wait()
        seconds = time.perf_counter() - started
        return sum(host.result() for host in hosts) / seconds


def spopt_median(topology: Topology, medians: int) -> float:
    """The cost that spopt finds with CBC, the solver that it comes with."""
    import pulp
    from spopt.locate import PMedian

    model = PMedian.from_cost_matrix(distance_matrix(topology), np.ones(len(topology)), medians)
    model.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=SPOPT_SECONDS), results=False)
    return model.problem.objective.value()
