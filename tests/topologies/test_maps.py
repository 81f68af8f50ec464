"""Networks from drawing programs, maps and running meshes; and tables that could be taken for others."""

import json

import networkx as nx
import pytest
from network_files import NETWORKS, links_of

from cachefleet.topologies import InputError, from_networkx, limits, read_topology

PATH = {("a", "b"): 1, ("b", "c"): 1}


def said(network, words):
    return any(words in note for note in network.notes)


@pytest.mark.parametrize(
    ("text", "ids", "links"),
    [
        ("source,target\n#1,#2\n#2,#3\n", ("#1", "#2", "#3"), 2),
        ("#1 #2\n#2 #3\n", ("#1", "#2", "#3"), 2),
        ("#from,to\n#1,#2\ngate,#1\n", ("#1", "#2", "gate"), 2),
        ("from;to;cost\n%a;b;2\n//c;b;1\n# slow;see;below\n", ("%a", "//c", "b"), 2),
        (",#1,#2\n#1,0,1\n#2,1,0\n", ("#1", "#2"), 1),
        ("from,to\na,b\n#checked in May, twice\n# b,c\n#----,----\nb,d\n", ("a", "b", "d"), 2),
        ("#nodes 3\n1 2\n#2 3\n2 4\n", ("1", "2", "4"), 2),
        ("#Backbone,2024\nfrom,to\na,b\n", ("a", "b"), 1),
    ],
)
def test_a_marked_line_is_a_row_if_it_fits_and_else_a_comment(save, text, ids, links):
    network = read_topology(save(text))
    assert (network.nodes, len(network.links)) == (ids, links)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y\nA,0,10\nB,10,0\n",
        "id,x,y,z\nA,0,0,1\nB,0,0,0\nC,1,0,0\n",
        "# x y z\n0 0 1\n0 0 0\n1 0 0\n",
        "A,0,0\nB,10,10\nC,0,10\nD,10,0\n",
        "node,x,y\n#1,0,0\n#2,0,1\n",
    ],
)
def test_positions_that_make_a_square_are_no_matrix(save, text):
    assert read_topology(save(text), radius=20).positions is not None


def test_a_first_link_that_happens_to_count_the_others_is_a_link(save):
    assert len(read_topology(save("3 2\n4 2\n2 1\n")).links) == 3


def test_a_header_in_a_comment_makes_the_first_row_a_link_and_no_count(save):
    assert len(read_topology(save("# from to weight\n3 2 1\n1 2 5\n2 3 4\n")).weights) == 2
    assert links_of(read_topology(save("# from to\n3 2\n0 1\n1 2\n"))).keys() == {
        ("0", "1"),
        ("1", "2"),
        ("2", "3"),
    }


@pytest.mark.parametrize(
    ("text", "nodes", "links"),
    [("4 3\n1 2\n2 3\n1 4\n", 4, 3), ("6 3\n0 1\n1 2\n2 3\n", 6, 3), ("4 3\n3 2\n2 1\n1 4\n", 4, 4)],
)
def test_a_first_line_that_may_be_the_counts_is_said_to_be_taken_one_way(save, text, nodes, links):
    network = read_topology(save(text))
    assert (len(network), len(network.links)) == (nodes, links)
    assert said(network, "numbers of nodes and links")


@pytest.mark.parametrize("text", ["Nr,Von,Nach\n1,1,2\n2,2,3\n3,3,4\n", "km,Von,Nach\n0.5,1,2\n2,2,3\n"])
def test_under_unknown_names_a_first_column_is_not_surely_an_end(save, text):
    with pytest.raises(InputError, match="columns"):
        read_topology(save(text))


@pytest.mark.parametrize("name", ["gml", "graphml", "gexf", "node-link", "ndnsim"])
def test_a_link_to_an_unlisted_node_is_refused_unless_the_user_says_what_to_do(save, name):
    old, new = {
        "gml": ("target 1 ", "target 9 "),
        "graphml": ('target="1"', 'target="9"'),
        "gexf": ('target="n1"', 'target="9"'),
        "node-link": ('"target": 1,', '"target": 9,'),
        "ndnsim": ("4 1 1Mbps", "4 9 1Mbps"),
    }[name]
    path = save(NETWORKS[name](4).replace(old, new))
    with pytest.raises(InputError, match=r"ends at '9', .* unlisted"):
        read_topology(path)
    added, dropped = (read_topology(path, unlisted=rule) for rule in ("add", "drop"))
    assert [(len(each), len(each.links)) for each in (added, dropped)] == [(5, 4), (4, 3)]


@pytest.mark.parametrize(
    ("name", "old"),
    [("netjson", '"target": "1"'), ("meshviewer", '"target": "1"'), ("zigbee2mqtt", 'IeeeAddr": "0x1"')],
)
def test_a_live_map_s_link_to_a_node_that_has_gone_is_dropped_and_said(save, name, old):
    network = read_topology(save(NETWORKS[name](4).replace(old, old.replace("1", "9"))))
    assert (len(network), len(network.links)) == (4, 3)
    assert said(network, "dropped 1 link to 1 node")


ENDS = [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [{"uid": name} for name in "abc"], "links": ENDS},
        {"nodes": [{"key": name, "attributes": {}} for name in "abc"], "edges": ENDS},
        {"graph": {"nodes": {name: {} for name in "abc"}, "edges": ENDS}},
        nx.cytoscape_data(nx.path_graph("abc")),
        {"batadv": {"nodes": [{"id": name} for name in "abc"], "links": [[0, 1], [1, 2]]}},
        {
            "type": "NetworkCollection",
            "collection": [
                {"type": "NetworkGraph", "nodes": [{"id": name} for name in "abc"], "links": ENDS}
            ],
        },
    ],
)
def test_links_find_their_nodes_by_whichever_attribute_they_use(save, document):
    assert links_of(read_topology(save(json.dumps(document)))) == PATH


@pytest.mark.parametrize(
    "text",
    [
        "digraph{a->b->c;c->b}",
        '# 1 "x"\n/* a\nb */ STRICT Graph "my net"\n{\ngraph [rankdir=LR]\nb -- {a; c}\n}',
        'graph {"a" -- b:p:n [label="x]; \\"y\\""][color=red] rankdir=LR subgraph s { b -- "" + "c" } }',
        "graph { a, c -- b; a [label=<<b>A &gt; B</b>>]; a -- c [style=invis] }",
        "graph { subgraph s { edge [weight=5]; a c } subgraph s -- b }",
    ],
)
def test_dot_s_ways_to_write_a_path(save, text):
    assert links_of(read_topology(save(text))) == PATH


def test_dot_s_defaults_hold_until_their_block_ends(save):
    text = 'graph { edge [weight=2] { edge [weight=.5] 1 -- -2 } 1 -- Zürich; 1 [pos="3,4!"] }'
    network = read_topology(save(text))
    assert links_of(network) == {("1", "-2"): 0.5, ("1", "Zürich"): 2}
    assert network.positions[network.index("1")].tolist() == [3, 4]


def test_dot_s_faults_have_their_line_and_its_sets_of_ends_a_limit(save, monkeypatch):
    with pytest.raises(InputError, match="line 2: found '@'"):
        read_topology(save("graph {\n a -- @b }"))
    with pytest.raises(InputError, match="nesting"):
        read_topology(save("graph { a " + "{" * 1000))
    monkeypatch.setattr(limits, "LINKS", 8)
    with pytest.raises(InputError, match="9 links or more"):
        read_topology(save("graph { {a b c} -- {d e f} }"))


def test_the_gexf_that_networkx_writes_is_read_back(tmp_path):
    graph = nx.Graph([("a", "b", {"weight": 2.5, "delay": 7}), ("b", "c", {"delay": 9})])
    nx.set_node_attributes(graph, {name: {"lat": 47 + at, "lng": 8} for at, name in enumerate("abc")})
    nx.write_gexf(graph, tmp_path / "graph")
    assert links_of(read_topology(tmp_path / "graph")) == {("a", "b"): 2.5, ("b", "c"): 1}
    assert read_topology(tmp_path / "graph", weight="delay").weights.tolist() == [7, 9]
    assert read_topology(tmp_path / "graph", weight="distance").weights == pytest.approx(111.2, abs=0.1)


def drawn(name, label, x=0, width=30):
    box = f'<y:Geometry x="{x}" y="0" width="{width}" height="30"/>'
    labels = f'<y:NodeLabel hasText="false"/><y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel>'
    return f'<node id="{name}"><data key="d"><y:ShapeNode>{box}{labels}</y:ShapeNode></data></node>'


def test_yed_s_nodes_are_their_centres_and_labels_and_its_groups_only_frames(save):
    inside = drawn("g::0", "pump\nhouse", 100, 10) + drawn("g::1", "probe") + drawn("g::2", "probe")
    text = (
        f'<graphml><graph>{drawn("n0", "")}<node id="g" yfiles.foldertype="folder"><graph>{inside}</graph>'
        '</node><edge source="n0" target="g::0"/><edge source="n0" target="g"/></graph></graphml>'
    )
    network = read_topology(save(text), weight="distance")
    assert network.nodes == ("n0", "probe (g::1)", "probe (g::2)", "pump house")
    assert links_of(network) == {("n0", "pump house"): 90}
    assert said(network, "dropped 1 edge to a group's frame")


def test_yed_live_s_labels_are_the_names(save):
    label = "<x:List><y:Label><y:Label.Text>{}</y:Label.Text></y:Label></x:List>"
    nodes = "".join(f'<node id="n{at}"><data key="d">{label.format(at + 7)}</data></node>' for at in range(2))
    assert read_topology(save(f"<graphml><graph>{nodes}</graph></graphml>")).nodes == ("7", "8")


def test_a_group_in_yed_s_gml_is_no_node(save):
    text = 'graph [ node [ id 0 label "g" isGroup 1 ] node [ id 1 label "a" gid 0 ] ]'
    assert read_topology(save(text)).nodes == ("a",)


def features(*shapes, **members):
    listed = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": kind and {"type": kind, "coordinates": where},
        }
        for kind, where, properties in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


POINTS = [("Point", [8 + at, 47, 400], {"Name": name}) for at, name in enumerate("abc")]


@pytest.mark.parametrize(
    "lines",
    [
        [("LineString", [[8, 47], [8.5, 47.1], [9, 47], [10, 47]], {})],
        [("MultiLineString", [[[8.001, 47], [9, 47]], [[9, 47], [10, 47]]], None)],
        [("LineString", [[1, 1], [2, 2]], {"from": "a", "to": "b"}), (None, None, ENDS[1])],
        [
            ("LineString", [[8, 47], [9, 47], [10, 47]], {}),
            ("LineString", [[8, 47], [8, 50]], {}),
            ("Polygon", [], {}),
        ],
    ],
)
def test_geojson_s_lines_link_the_points_that_they_touch_or_name(save, lines):
    network = read_topology(save(features(*POINTS, *lines)))
    assert (network.nodes, links_of(network), network.geographic) == (("a", "b", "c"), PATH, True)


def test_geojson_in_a_projection_is_a_plane_and_with_latitude_first_is_refused(save):
    points = [("Point", [500_000 + x, 5_200_000], {}) for x in (0, 30, 100)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    assert links_of(read_topology(save(features(*points, crs=crs)), radius=50)) == {("0", "1"): 1}
    with pytest.raises(InputError, match="latitude first"):
        read_topology(save(features(("Point", [35.7, 139.7], {}))), radius=1)


TOWN = {"a": (13.4, 52.5), "b": (13.4, 52.505), "c": (13.4, 52.6), "lost": (0, 0)}
ROWS = "".join(f"{name},{x},{y}\n" for name, (x, y) in TOWN.items())


@pytest.mark.parametrize(
    "text",
    [
        "node,lon,lat\n" + ROWS + "a,0,0\n",
        "node,x,y\n" + ROWS,
        "node,x (deg),y (deg)\n" + ROWS,
        "# crs: EPSG:4326\nnode,x,y\n" + ROWS,
        features(*(("Point", place, {"id": name}) for name, place in TOWN.items())),
        json.dumps({"graph": {"crs": "WGS 84"}, "nodes": [{"id": n, "pos": p} for n, p in TOWN.items()]}),
        json.dumps({"nodes": [{"id": n, "position": {"long": x, "lat": y}} for n, (x, y) in TOWN.items()]}),
        json.dumps(
            {
                "nodes": {
                    n: {"nodeinfo": {"node_id": n, "location": {"longitude": x, "latitude": y}}}
                    for n, (x, y) in TOWN.items()
                }
            }
        ),
    ],
)
def test_degrees_are_known_under_any_name_and_0_0_is_no_position(save, text):
    network = read_topology(save(text), radius=1)
    assert (network.nodes, links_of(network)) == (("a", "b", "c"), {("a", "b"): 1})
    assert said(network, "without a fix")


def test_x_and_y_stay_a_plane_if_the_radius_or_the_user_says_so(save):
    path = save("node,x,y\n" + ROWS)
    small = read_topology(path, radius=0.01)
    assert (small.geographic, len(small), said(small, "look like degrees")) == (False, 4, True)
    assert len(read_topology(path, radius=1, columns={"x": "x", "y": "y"}).links) == 3
    assert read_topology(path, radius=0.01, columns={"longitude": "x", "latitude": "y"}).geographic


def test_a_map_that_is_laid_out_round_0_0_keeps_its_origin(save):
    assert len(read_topology(save("node,lat,lon\na,0,0\nb,0.5,0.5\n"), radius=100).links) == 1


@pytest.mark.parametrize(("crs", "geographic"), [("epsg:4326", True), ("+proj=utm +datum=WGS84", False)])
def test_a_networkx_graph_s_crs_says_whether_x_and_y_are_degrees(crs, geographic):
    graph = nx.Graph([("a", "b")], crs=crs)
    nx.set_node_attributes(graph, {"a": {"x": 8, "y": 47}, "b": {"x": 9, "y": 48}})
    assert from_networkx(graph).geographic is geographic


def test_zigbee2mqtt_s_map_is_found_behind_its_topic_and_in_a_logged_message(save):
    response = f'{{"data": {{"type": "raw", "value": {NETWORKS["zigbee2mqtt"](4)}}}, "status": "ok"}}'
    topic = "zigbee2mqtt/bridge/response/networkmap"
    for text in (f"{topic} {response}\n", json.dumps({"topic": topic, "payload": response})):
        assert read_topology(save(text)).nodes == ("1", "2", "3", "4")
    with pytest.raises(InputError, match='the type "raw"'):
        read_topology(save('{"data": {"type": "graphviz", "value": "digraph G {}"}}'))


def test_meshviewer_s_weak_links_stay_unless_a_least_quality_is_set(save):
    path = save(NETWORKS["meshviewer"](4).replace("0.9", "0.1", 1))
    assert sorted(read_topology(path).delivery.min(axis=1)) == [0.1, 0.9, 0.9, 0.9]
    assert len(read_topology(path, min_delivery=0.5).links) == 3


def test_ndnsim_s_delays_are_milliseconds_whatever_their_unit(save):
    path = save("# x\nrouter\n\na\tNA 0 0\nb\nc\nlink\na b 1Mbps 3 500us 20\nb c 100Kbps 4 0.02s # slow\n")
    weights = [read_topology(path, weight=name).weights.tolist() for name in (None, "delay", "bandwidth")]
    assert weights == [[3, 4], [0.5, 20], [1, 0.1]]


@pytest.mark.parametrize(
    "before",
    [
        "z2m:info 2025-03-01 09:00:00: MQTT publish: topic 'home/bridge/response/networkmap', payload '",
        "[2025-03-01 09:00:00] Received message on zigbee2mqtt/bridge/networkmap/raw: b'",
    ],
)
def test_a_zigbee_map_is_read_from_a_line_of_a_log(save, before):
    nodes = [{"ieeeAddr": "0x1", "friendlyName": "hub"}, {"ieeeAddr": "0x2", "friendlyName": "lamp"}]
    message = json.dumps({"nodes": nodes, "links": [{"sourceIeeeAddr": "0x2", "targetIeeeAddr": "0x1"}]})
    network = read_topology(save(f"{before}{message}'\n"))
    assert (network.nodes, len(network.links)) == (("hub", "lamp"), 1)


def test_a_drawing_with_a_weight_of_zero_has_no_free_links_unless_asked(save):
    path = save("digraph { lamp -> hub [weight=0]; plug -> hub [weight=3] }")
    assert read_topology(path).weights.tolist() == [1, 1]
    assert read_topology(path, weight="weight").weights.tolist() == [0, 3]
