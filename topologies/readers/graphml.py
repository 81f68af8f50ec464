"""GraphML, with what yEd keeps inside its drawings."""

from xml.etree.ElementTree import Element

from .. import limits
from ..documents import attribute, has_root, parse_xml
from ..errors import InputError, counted
from ..source import Source
from .draft import Draft
from .places import number
from .records import Graph, drop_groups, from_records, name_by_labels

_LABELS = ("NodeLabel", "Label")


def matches(source: Source) -> bool:
    """Whether the root element is GraphML's."""
    return has_root(source.head, "graphml")


def read(source: Source) -> Draft:
    """The first graph, with any graphs nested in its nodes laid flat."""
    root = parse_xml(source.text)
    graphs = root.findall("graph")
    if not graphs:
        raise InputError("there is no <graph> element")
    if len(graphs) > 1:
        source.note(f"read the first of {len(graphs)} graphs")
    graph = graphs[0]
    if hyperedges := len(graph.findall("hyperedge")):
        source.note(f"dropped {counted(hyperedges, 'hyperedge')}")
    keys = root.findall("key")
    name_of = {attribute(key, "id"): key.get("attr.name", key.attrib["id"]) for key in keys}
    defaults = {
        kind: {
            name_of[key.attrib["id"]]: default
            for key in keys
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("default"))
        }
        for kind in ("node", "edge")
    }

    elements = sum(1 for _ in graph.iter())
    limits.at_most(elements * max(map(len, defaults.values())), limits.CELLS, "values")

    def data(element: Element) -> dict[str, str]:
        found = dict(defaults.get(element.tag, {}))
        for each in element.findall("data"):
            if text := (each.text or "").strip():
                key = attribute(each, "key")
                found[name_of.get(key, key)] = text
            else:
                found = _drawn(each) | found
        return found

    nodes = list(graph.iter("node"))
    read = Graph(
        [(attribute(node, "id"), data(node)) for node in nodes],
        [(attribute(e, "source"), attribute(e, "target"), data(e)) for e in graph.iter("edge")],
        graph.get("edgedefault") == "directed",
        crs=(data(root) | data(graph)).get("crs"),
    )
    is_drawing = any(node.find(f"data//{tag}") is not None for node in nodes for tag in _LABELS)
    parents = {node.attrib["id"] for node in nodes if node.find("graph") is not None}
    frames = {node.attrib["id"] for node in nodes if "yfiles.foldertype" in node.attrib}
    # Outside a drawing, a node that holds a graph may have links of its own.
    drop_groups(read, frames | (parents if is_drawing else parents - read.ends()), source.note)
    if is_drawing:
        name_by_labels(read, "label", source)
    return from_records(read, source.options, source.note)


def _drawn(data: Element) -> dict[str, str]:
    """The first label and the centre of a shape, as yEd or yEd Live writes them."""
    found: dict[str, str] = {}
    for part in data.iter():
        if part.tag in (*_LABELS, "EdgeLabel", "Label.Text"):
            if text := part.get("Text", part.text or "").strip():
                found.setdefault("label", text)
        elif part.tag in ("Geometry", "RectD"):
            box = {name.lower(): number(value) for name, value in part.attrib.items()}
            for axis, extent in (("x", "width"), ("y", "height")):
                if axis in box:
                    found.setdefault(axis, repr(box[axis] + box.get(extent, 0) / 2))
    return found
