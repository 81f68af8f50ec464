"""GEXF, as Gephi and networkx write it."""

from xml.etree.ElementTree import Element

from .. import limits
from ..documents import attribute, has_root, parse_xml
from ..errors import InputError
from ..source import Source
from .draft import Draft
from .records import Graph, drop_groups, from_records, name_by_labels


def matches(source: Source) -> bool:
    """Whether the root element is GEXF's."""
    return has_root(source.head, "gexf")


def read(source: Source) -> Draft:
    """Nodes are named by their labels. Every node and link counts, whenever it exists."""
    element = parse_xml(source.text).find("graph")
    if element is None:
        raise InputError("there is no <graph> element")
    titles: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for declared in element.findall("attributes"):
        kind = declared.get("class", "node")
        for each in declared.findall("attribute"):
            title = titles[kind, attribute(each, "id")] = each.get("title", each.attrib["id"])
            if default := each.findtext("default"):
                defaults.setdefault(kind, {})[title] = default
    limits.at_most(sum(1 for _ in element.iter()) * max(map(len, defaults.values())), limits.CELLS, "values")

    def data(owner: Element) -> dict[str, str]:
        found = dict(defaults[owner.tag])
        if (position := owner.find("position")) is not None:
            found |= {axis: position.attrib[axis] for axis in "xyz" if axis in position.attrib}
        for value in owner.findall("attvalues/attvalue"):
            name = value.get("for", value.get("id", ""))
            found[titles.get((owner.tag, name), name)] = value.get("value", "")
        return found | {name: owner.attrib[name] for name in ("label", "weight") if name in owner.attrib}

    nodes = list(element.iter("node"))
    graph = Graph(
        [(attribute(node, "id"), data(node)) for node in nodes],
        [(attribute(e, "source"), attribute(e, "target"), data(e)) for e in element.iter("edge")],
        directed=element.get("defaultedgetype") == "directed",
    )
    if element.get("mode") == "dynamic":
        source.note("the graph changes over time: took every node and link that it ever has")
    parents = {node.attrib["id"] for node in nodes if node.find("nodes/node") is not None}
    parents |= {node.attrib["pid"] for node in nodes if "pid" in node.attrib}
    drop_groups(graph, parents - graph.ends(), source.note)
    name_by_labels(graph, "label", source)
    return from_records(graph, source.options, source.note)
