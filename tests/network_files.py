"""One network, a ring of the nodes 1 to n, written in every format; and a table of each other kind."""

import json
import math
from datetime import datetime, timedelta

RADIUS = 1.5
"""Links each node to its two neighbours, in the formats that have only positions."""


def _ring(n):
    return [(i, i % n + 1) for i in range(1, n + 1)]


def _places(n):
    reach = 0.5 / math.sin(math.pi / n)
    turns = ((i, 2 * math.pi * i / n) for i in range(1, n + 1))
    return [(i, round(reach * math.cos(turn), 4), round(reach * math.sin(turn), 4)) for i, turn in turns]


def _each(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows)


def _both_ways(n):
    return [(*link, rate) for u, v in _ring(n) for link, rate in (((u, v), 0.9), ((v, u), 0.8))]


def _matrix(n):
    ids = range(1, n + 1)
    rows = [[i, *(2 * ((i - j) % n in (1, n - 1)) for j in ids)] for i in ids]
    return "".join(",".join(map(str, row)) + "\n" for row in [["", *ids], *rows])


def _feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


NETWORKS = {
    "links": lambda n: "source,target,weight\n" + _each("{},{},2.5", _ring(n)),
    "positions": lambda n: "node,x,y\n" + _each("{},{},{}", _places(n)),
    "delivery": lambda n: _each(" {} {} {}", _both_ways(n)),
    "matrix": _matrix,
    "adjacency-list": lambda n: "#\n# GMT Mon Jan  1 00:00:00 2024\n" + _each("{} {}", _ring(n)),
    "edge-list": lambda n: _each("{} {} {{'weight': 2}}", _ring(n)),
    "p-median": lambda n: f" {n} {n} 2\n" + _each(" {} {} 7", _ring(n)),
    "gml": lambda n: (
        "graph [\n"
        + _each('  node [ id {} label "a &amp; b" x {} y {} ]', _places(n))
        + _each("  edge [ source {} target {} weight 2 ]", _ring(n))
        + "]\n"
    ),
    "graphml": lambda n: (
        '<graphml><key id="d0" for="edge" attr.name="weight"/><graph edgedefault="undirected">\n'
        + _each('<node id="{}"/>', _ring(n))
        + _each('<edge source="{}" target="{}"><data key="d0">2</data></edge>', _ring(n))
        + "</graph></graphml>\n"
    ),
    "node-link": lambda n: json.dumps(
        {
            "nodes": [{"id": i, "pos": [x, y]} for i, x, y in _places(n)],
            "links": [{"source": u, "target": v, "weight": 2} for u, v in _ring(n)],
        }
    ),
    "gexf": lambda n: (
        '<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="undirected"><nodes>\n'
        + _each('<node id="n{0}" label="{0}"><viz:position x="{1}" y="{2}"/></node>', _places(n))
        + "</nodes><edges>\n"
        + _each('<edge source="n{}" target="n{}" weight="2"/>', _ring(n))
        + "</edges></graph></gexf>\n"
    ),
    "dot": lambda n: (
        "/* a ring */ strict graph ring {\n  node [shape=box, label=<<b>x</b>>]\n"
        + _each('  "{}":n -- {{ {} }} [weight=2];', _ring(n))
        + "}\n"
    ),
    "geojson": lambda n: json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                *(_feature("Point", [8 + i / n, 47], name=i) for i, _ in _ring(n)),
                *(_feature("LineString", [[8 + u / n, 47], [8 + v / n, 47]]) for u, v in _ring(n)),
            ],
        }
    ),
    "netjson": lambda n: json.dumps(
        {
            "type": "NetworkGraph",
            "nodes": [{"id": str(i), "local_addresses": [f"10.0.{i}.1"]} for i, _ in _ring(n)],
            "links": [{"source": f"10.0.{u}.1", "target": str(v), "cost": 2} for u, v in _ring(n)],
        }
    ),
    "zigbee2mqtt": lambda n: json.dumps(
        {
            "nodes": [{"ieeeAddr": hex(i), "friendlyName": str(i)} for i, _ in _ring(n)],
            "links": [
                {"source": {"ieeeAddr": hex(u)}, "targetIeeeAddr": hex(v), "lqi": 90} for u, v in _ring(n)
            ],
        }
    ),
    "meshviewer": lambda n: json.dumps(
        {
            "nodes": [{"node_id": str(i), "is_online": True} for i, _ in _ring(n)],
            "links": [
                {"source": str(u), "target": str(v), "source_tq": 1, "target_tq": 0.9} for u, v in _ring(n)
            ],
        }
    ),
    "ndnsim": lambda n: (
        "router\n" + _each("{0} NA {2} {1}", _places(n)) + "link\n" + _each("{} {} 1Mbps 2 10ms 20", _ring(n))
    ),
    "iotlab": lambda n: json.dumps(
        {"items": [{"network_address": str(i), "x": str(x), "y": str(y), "z": " "} for i, x, y in _places(n)]}
    ),
    "cooja": lambda n: (
        f"<simconf><simulation><radiomedium><transmitting_range>{RADIUS}</transmitting_range></radiomedium>\n"
        + _each("<mote><interface_config><id>{}</id><x>{}</x><y>{}</y></interface_config></mote>", _places(n))
        + "</simulation><plugin><mote>0</mote></plugin></simconf>\n"
    ),
    "brite": lambda n: (
        f"Topology: ( {n} Nodes, {n} Edges )\nModel (1 - RTWaxman): 1\n\nNodes: ( {n} )\n"
        + _each("{}\t{}\t{}\t2\t2\t-1\tRT_NODE", _places(n))
        + f"\nEdges: ( {n} )\n"
        + _each("{0}\t{0}\t{1}\t3.5\t0.25\t10\t-1\t-1\tE_RT\tU", _ring(n))
    ),
    "rocketfuel": lambda n: _each(
        "{} @Oslo,+Norway + bb\t(2) &1 -> <{}> <{}> {{-7}} =r.example r0",
        [(u, v, (u - 2) % n + 1) for u, v in _ring(n)],
    ),
    "sndlib": lambda n: (
        "?SNDlib native format; type: network; version: 1.0\nNODES (\n"
        + _each("  {0} ( 8.5 47.25 )", _ring(n))
        + ")\nLINKS (\n"
        + _each("  L{0} ( {0} {1} ) 10 0 0 0 ( 40 3 )", _ring(n))
        + ")\nDEMANDS (\n"
        + _each("  D{0} ( {0} {1} ) 1 {0}.00 UNLIMITED", _ring(n))
        + ")\nADMISSIBLE_PATHS (\n  D1 (\n    P_0 ( L1 )\n  )\n)\n"
    ),
    "steinlib": lambda n: (
        f"33D32945 STP File\nSECTION Graph\nNodes {n}\nEdges {n}\n"
        + _each("E {} {} 4", _ring(n))
        + "END\nSECTION Terminals\nTerminals 2\nT 1\nT 3\nEND\nEOF\n"
    ),
    "k7": lambda n: (
        f'{{"node_count": {n}}}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
        + _each("2018-01-11T16:32:22.0,{},{},11,-70.5,{},100", _both_ways(n))
    ),
}


def options_for(name):
    return {"radius": RADIUS} if name in ("positions", "iotlab") else {}


def demand(n):
    return "node,item,reads,capacity\n" + _each("{},red,{}.5,3", _ring(n))


def readings(n):
    start = datetime(2024, 1, 13)
    rows = [(start + timedelta(minutes=i), i % 3 + 1, i % 17) for i in range(n)]
    return "time,node,value\n" + _each("{:%d/%m/%Y %H:%M},{},{}.25", rows)


def links_of(topology):
    """The weight of each link, by the ids of its ends."""
    pairs = ((topology.nodes[u], topology.nodes[v]) for u, v in topology.links.tolist())
    return dict(zip(pairs, topology.weights.tolist(), strict=True))
