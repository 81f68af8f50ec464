"""FIT IoT-LAB node lists: the testbed's own {"items": [...]}, and Mercator's list of sites."""

import math
from typing import Any

from ..documents import parse_json
from ..errors import InputError, shown
from ..source import Source, clean_id
from .draft import Draft
from .places import number


def matches(source: Source) -> bool:
    """Whether this is JSON with IoT-LAB's name for a node."""
    return source.head.startswith(("{", "[")) and '"network_address"' in source.head


def read(source: Source) -> Draft:
    """Nodes are named by their network address. Each site has its own origin, so no link joins two sites."""
    listed = _nodes(parse_json(source.text), "")
    sites = sorted({site for site, _ in listed})
    if (wanted := source.options.site) is not None:
        listed = [(site, node) for site, node in listed if site == wanted.casefold()]
        if not listed:
            raise InputError(
                f"there is no site {shown(wanted)}; the sites are {', '.join(map(shown, sites))}"
            )
    elif len(sites) > 1:
        source.note(f"no link joins two sites; set site to one of {', '.join(map(shown, sites[:20]))}")
    draft = Draft()
    for site, node in listed:
        name = clean_id(str(node["network_address"]))
        x, y, z = (number(node.get(axis)) for axis in "xyz")
        draft.nodes.append(name)
        if math.isfinite(x) and math.isfinite(y):
            place = (x, y, z if math.isfinite(z) else 0.0)
            if draft.positions.setdefault(name, place) != place:
                raise InputError(f"the node {shown(name)} is listed at two positions; remove one")
        if wanted is None and len(sites) > 1:
            draft.sites[name] = site
    return draft


def _nodes(value: object, site: str) -> list[tuple[str, dict[str, Any]]]:
    if isinstance(value, list):
        return [found for each in value for found in _nodes(each, site)]
    if not isinstance(value, dict):
        return []
    site = str(value.get("site", value.get("location", site))).strip().casefold()
    if "network_address" in value:
        return [(site, value)]
    return _nodes(list(value.values()), site)
