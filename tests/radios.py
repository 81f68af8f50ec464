"""Nodes that send what a test tells them to, on a radio."""

from collections import defaultdict

import networkx as nx

from cachefleet import fleet
from cachefleet.agents import Peer, on
from cachefleet.protocol import Message
from cachefleet.scenario import protocols


class Noise(Message):
    data: bytes


def scripted(graph, sends, radio, *, ticks=50, faults=None, **options):
    """The result, and for each node the tick and sender of every packet that it got.

    `sends(node, tick, random)` lists what a node sends, as (receiver or None, bytes of data). Node 0 is the
    server, and nobody reads. The test needs the fixture `own_protocols`.
    """
    got = defaultdict(list)

    class Scripted(Peer):
        async def start(self):
            while self.tick < ticks - 1:
                for to, size in sends(self.address, self.tick, self.random):
                    self.send(Noise(bytes(size)), to)
                await self.sleep(1)

        @on(Noise)
        def hear(self, sender, _):
            got[self.address].append((self.tick, sender))

    name = f"scripted-{len(protocols._PROTOCOLS)}"
    protocols.load_plugin(fleet.Protocol(name, "allocation", Scripted))
    keys = {
        "problem": {"kind": "allocation", "server": "0"},
        "traffic": {"ticks": ticks, "rate": 0},
        "faults": faults or {},
        "radio": radio,
    }
    topology = nx.path_graph(graph) if isinstance(graph, int) else graph
    return fleet.run(keys, topology=topology, protocol=name, transport="sim", reference=False, **options), got


def at(script):
    """`sends`, from a table by node and tick."""
    return lambda node, tick, _: script.get((node, tick), ())


def run(keys, protocol=None, **options):
    return fleet.run(keys, protocol=protocol, reference=False, **{"transport": "sim"} | options)


def intel_lab(data, **tables):
    return {
        "topology": {"file": str(data / "intel-lab" / "mote_locs.txt"), "radius": 7},
        "demand": {"readers": "50%"},
        "problem": {"kind": "update-budget", "server": "1", "budget": "25%"},
    } | tables
