"""The papers' experimental settings, as scenarios."""

import os
from pathlib import Path
from typing import Any

Keys = dict[str, Any]

DATA = Path(os.environ.get("CACHEFLEET_DATA", Path(__file__).parents[2] / "shared" / "data"))


def update_budget(nodes: int, budget: str = "25%", *, side: float = 30) -> Keys:
    return {
        "topology": {"generator": "unit-disk", "nodes": nodes, "side": side, "radius": 2},
        "demand": {"readers": "50%"},
        "problem": {"kind": "update-budget", "server": "0", "budget": budget},
    }


def read_write(nodes: int, ratio: float) -> Keys:
    demand = {"reads": [0, 100], "writes": [0, 100 * ratio], "storage": [0, 100]}
    return {
        "topology": {"generator": "unit-disk", "nodes": nodes, "side": 30, "radius": 9},
        "demand": demand | {"readers": "50%", "writers": "50%"},
        "problem": {"kind": "read-write", "max_caches": 25},
    }


def five_kinds(data: Path = DATA) -> dict[str, Keys]:
    """Networks that are dense, sparse and regular, a carrier's, and a real deployment's."""
    disk = {"generator": "unit-disk", "nodes": 600, "radius": 2, "component": "largest"}
    return {
        "Unit disk, 600": disk | {"side": 16},
        "Sparse unit disk, 600": disk | {"side": 30},
        "Grid, 400": {"generator": "grid", "rows": 20, "columns": 20},
        "Cogentco": {"file": str(next((data / "topology-zoo").glob("Cogentco.*")))},
        "Intel lab": {"file": str(data / "intel-lab" / "mote_locs.txt"), "radius": 7},
    }


def on_network(network: Keys, budget: str, *, uneven: bool = False) -> Keys:
    return {
        "topology": network,
        "demand": {"readers": "50%"} | ({"reads": [1, 100]} if uneven else {}),
        "problem": {"kind": "update-budget", "server": "1", "budget": budget},
    }
