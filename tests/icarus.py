"""The two networks on which Icarus 0.8.1 was run, and what it measured."""

import networkx as nx

from cachefleet import fleet

LINE = nx.path_graph(6), 5, [0], range(1, 5)
TREE = nx.balanced_tree(2, 3), 0, range(7, 15), range(1, 7)

# Hit ratio and hops, on the line and on the tree.
MEASURED = {
    "lce": ((0.148, 4.412), (0.178, 2.679)),
    "lcd": ((0.354, 3.748), (0.295, 2.443)),
    "prob-cache": ((0.366, 3.936), (0.265, 2.567)),
    "edge": ((0.144, 4.426), (0.144, 2.713)),
    "bernoulli": ((0.297, 4.011), (0.240, 2.574)),
}


def scenario(network, *, reads, warm_up=0, rate=1, room=20, demand=None, traffic=None, **tables):
    """1,000 items under Zipf 0.8. `reads` and `warm_up` count reads."""
    graph, server, readers, caches = network
    capacity = {str(node): room * (node in caches) for node in graph}
    ticks = {"ticks": round((reads + warm_up) / rate), "warm_up": round(warm_up / rate)}
    return {
        "topology": graph,
        "demand": {"items": 1000, "zipf": 0.8, "readers": list(map(str, readers)), "capacity": capacity}
        | (demand or {}),
        "problem": {"kind": "allocation", "server": str(server)},
        "traffic": ticks | {"rate": rate} | (traffic or {}),
    } | tables


def run(protocol, network, *, out=None, **keys):
    result = fleet.run(
        scenario(network, **keys), protocol=protocol, transport="sim", reference=False, out=out
    )
    assert result.violations == []
    return result
