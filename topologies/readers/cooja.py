"""Cooja simulations. Only motes and the radio medium are read: no command or script in one is ever run."""

from xml.etree.ElementTree import Element

import numpy as np

from ..documents import has_root, line_of, parse_xml
from ..errors import InputError, shown
from ..source import Source, clean_id
from ..tables.numbers import finite
from .draft import Draft, require_declared


def matches(source: Source) -> bool:
    """Whether the root element is Cooja's."""
    return has_root(source.head, "simconf")


def read(source: Source) -> Draft:
    """The medium gives a range, or under DirectedGraphMedium the links and their delivery rates."""
    simulation = parse_xml(source.text).find("simulation")
    if simulation is None:
        raise InputError("there is no <simulation> element")
    draft = Draft()
    # Since 2022 Cooja saves each mote inside its type. A <mote> anywhere else is a plugin's reference.
    for at, mote in enumerate([*simulation.findall("mote"), *simulation.findall("motetype/mote")], 1):
        name = clean_id(mote.findtext("interface_config/id") or str(at))
        if name in draft.positions:
            raise InputError(f"line {line_of(mote)}: a second mote has the id {shown(name)}; renumber it")
        draft.nodes.append(name)
        if (place := _position(mote)) is not None:
            draft.positions[name] = place
    if not draft.nodes:
        raise InputError("the simulation has no motes")
    if edges := simulation.findall("radiomedium/edge"):
        draft.links = [(_text(edge, "source"), _text(edge, "dest/radio")) for edge in edges]
        require_declared(draft, [line_of(edge) for edge in edges])
        ratios = [finite(edge.findtext("dest/ratio", "1"), line_of(edge), "the ratio") for edge in edges]
        draft.delivery = np.clip(ratios, 0, 1)
    elif (reach := simulation.find("radiomedium/transmitting_range")) is not None:
        draft.radius = finite(reach.text or "", line_of(reach), "the range")
        if source.options.radius is None:
            source.note(f"took the file's radio range, {draft.radius:g}, as the radius")
    return draft


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _position(mote: Element) -> list[float] | None:
    if (packed := mote.find("interface_config/pos")) is not None:
        words = [packed.get(axis) for axis in "xyz"]
    else:
        words = [mote.findtext(f"interface_config/{axis}") for axis in "xyz"]
    if None in words[:2]:
        return None
    return [finite(word or "0", line_of(mote), "a coordinate of this mote") for word in words]
