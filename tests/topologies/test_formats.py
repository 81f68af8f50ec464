"""Each network format: told from its content, and read as its writers mean it."""

import gzip
import json

import networkx as nx
import numpy as np
import pytest
from network_files import NETWORKS, links_of, options_for

from cachefleet.topologies import InputError, read_topology
from cachefleet.topologies.readers import DOCUMENTS, TABLES, read_network
from cachefleet.topologies.source import Options

RING = {("1", "2"), ("2", "3"), ("3", "4"), ("4", "5"), ("5", "6"), ("1", "6")}


def test_there_is_a_sample_of_every_format():
    assert set(NETWORKS) == {*DOCUMENTS, *TABLES}


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize(
    "saved",
    [str.encode, lambda text: gzip.compress(("\n" + text).replace("\n", "\r\n").encode("utf-16"))],
    ids=["plain", "resaved"],
)
def test_a_format_is_told_from_the_content(save, name, saved):
    network = read_network(save(saved(NETWORKS[name](6))), Options(**options_for(name)))
    assert network.format == name
    assert set(links_of(network.topology)) == RING


@pytest.mark.parametrize(
    "name",
    [
        "gml",
        "graphml",
        "gexf",
        "dot",
        "geojson",
        "node-link",
        "cooja",
        "brite",
        "sndlib",
        "steinlib",
        "p-median",
    ],
)
def test_a_file_that_is_cut_short_is_refused(save, name):
    text = NETWORKS[name](20)
    cut = text[: text.rfind("\n", 0, len(text) // 2) + 1 or len(text) // 2]
    if name == "p-median":
        cut = text.replace(" 20 20 ", " 20 40 ")
    with pytest.raises(InputError, match=r"cut short|not well-formed|not valid"):
        read_topology(save(cut))


@pytest.mark.parametrize(
    "write",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    ],
)
def test_what_networkx_writes_is_read_back(tmp_path, write):
    links = {("007", "NA"): 0.0, ("007", "Zürich"): 1.5, ("NA", "a&b"): 1e-7}
    write(nx.Graph([(u, v, {"weight": weight}) for (u, v), weight in links.items()]), tmp_path / "graph")
    assert links_of(read_topology(tmp_path / "graph")) == links


def test_an_adjacency_list_from_networkx_is_not_taken_for_weighted_links(tmp_path):
    nx.write_adjlist(nx.complete_graph(3), tmp_path / "graph")
    assert links_of(read_topology(tmp_path / "graph")) == {("0", "1"): 1, ("0", "2"): 1, ("1", "2"): 1}


def test_gml_nodes_take_their_labels_unless_ids_are_asked_for(save):
    path = save('graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] edge [ source 0 target 1 ] ]')
    assert read_topology(path).nodes == ("a", "b")
    assert read_topology(path, columns={"node": "id"}).nodes == ("0", "1")


def test_d3_links_are_indices_into_the_nodes(save):
    path = save(
        '{"nodes": [{"name": "b"}, {"name": "a"}, {"name": "c"}], "links": [{"source": 0, "target": 2}]}'
    )
    assert links_of(read_topology(path)) == {("b", "c"): 1}


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("0 2 0\n2 0 3\n0 3 0\n", "012"),
        ("3\n0 2 0\n2 0 3\n0 3 0\n", "012"),
        ("0,2,inf\n2,0,3\ninf,3,0\n", "012"),
        ("a,b,c\n0,2,0\n2,0,3\n0,3,0\n", "abc"),
        ("a,0,2,0\nb,2,0,3\nc,0,3,0\n", "abc"),
        ("node;a;b;c\nc;;3;\na;;2;\nb;2;;3\n", "abc"),
        ("   a  b  c\na  0  2  0\nb  2  0  3\nc  0  3  0\n", "abc"),
        (",a,b,c\na,0\nb,2,0\nc,0,3,0\n", "abc"),
        (",1,2,3\n1,0,2,0\n2,2,0,3\n3,0,3,0\n", "123"),
        ("0,1,2\n0,2,0\n2,0,3\n0,3,0\n", "012"),
    ],
)
def test_a_matrix_may_have_ids_on_either_edge_or_none(save, text, ids):
    assert links_of(read_topology(save(text))) == {(ids[0], ids[1]): 2, (ids[1], ids[2]): 3}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("0 1 5\n1 2 3\n2 0 4\n", "links"),
        ("0 1\n1 2\n", "links"),
        ("1 2 5 9 9\n1 3 5 9 9\n2 3 4 9 9\n3 4 1 9 9\n4 5 1 9 9\n", "links"),
        ("0 1\n1 0\n", "matrix"),
        ("1 2 5\n2 3 1\n3 4 2\n4 5 2\n", "links"),
        ("2 1 5\n3 1 1\n4 2 2\n5 2 2\n", "links"),
        ("s,t\nt,u\nu,v\nv,w\n", "links"),
        ("a b 0.5\nb a 0.5\nb c 0.25\nc b 0.25\n", "links"),
        ("a b 0.5\nb a 0.75\n", "delivery"),
        ("1 20 30\n2 25 30\n3 20 35\n4 40 10\n", "positions"),
        ("a 0.5 1\nb 2 3.5\n", "positions"),
        ("0.5 1.5\n2.5 3.5\n4.5 1.5\n", "positions"),
    ],
)
def test_a_table_without_a_header_is_told_by_its_shape_and_the_guess_is_said(save, text, name):
    network = read_network(save(text))
    assert network.format == name
    assert network.topology.notes[0].startswith(("there is no header", "read the table as a matrix"))


def test_positions_without_a_radius_suggest_the_smallest_that_connects_them(save):
    path = save("id,x,y,z\na,0.1,0,0\nb,0.4,0,0\nc,0.4,0,0.2\nd,,,\n")
    with pytest.raises(InputError, match=r"set radius \(the smallest that connects them is 0.3\)"):
        read_topology(path)
    network = read_topology(path, radius=0.3, weight="distance")
    assert links_of(network) == pytest.approx({("a", "b"): 0.3, ("b", "c"): 0.2})
    assert network.notes == ("dropped 1 node ('d') without a position",)


def test_latitude_and_longitude_give_kilometres(save):
    path = save("City,LNG,Lat\nParis,2.3522,48.8566\nLondon,-0.1276,51.5072\nRome,12.4964,41.9028\n")
    assert links_of(read_topology(path, radius=400, weight="distance")) == {
        ("London", "Paris"): pytest.approx(343.5, abs=0.5)
    }
    with pytest.raises(InputError, match=r"line 2: 'lat' is '139\.7'"):
        read_topology(save("node,lat,lon\nTokyo,139.7,35.7\n"), radius=1)


def test_a_second_file_gives_links_their_lengths(save):
    places = save("node,x,y\na,0,0\nb,3,4\nc,3,5\nz,9,9\n", "places")
    network = read_topology(save("from,to\na,b\nb,c\nc,d\n"), positions=places, weight="distance")
    assert links_of(network) == {("a", "b"): 5, ("b", "c"): 1, ("c", "d"): 3}
    assert "gave the median length, 3, to 1 link" in network.notes[-1]


def test_what_was_dropped_is_said_once(save):
    network = read_topology(save("from,to,weight\na,b,2\na,b,1\na,b,3\nc,c,1\nb,c,1\n"))
    assert links_of(network) == {("a", "b"): 1, ("b", "c"): 1}
    assert network.notes == ("dropped 1 self-loop", "dropped 2 parallel links")


def test_measured_rates_decide_the_links_and_stay_with_their_direction(save):
    path = save("src,dst,pdr\nb,a,50%\na,b,80%\nb,c,90%\nc,b,20%\nc,d,90%\n")
    network = read_topology(path, weight="etx")
    assert links_of(network) == {("a", "b"): 2.5}
    assert network.delivery.tolist() == [[0.8, 0.5]]
    assert "dropped 2 one-way links" in network.notes[-1]
    assert len(read_topology(path, min_delivery=0.2).links) == 2


def test_a_k7_channel_without_a_row_delivered_nothing(save):
    rows = "t,a,b,11,1.0\nt,a,b,11,0.6\nt,a,b,12,0.4\nt,b,a,11,0.8\nt,,,11,0\n"
    network = read_topology(save('{"channels": [11, 12]}\ndatetime,src,dst,channel,pdr\n' + rows))
    assert network.delivery == pytest.approx(np.array([[0.6, 0.4]]))


def test_brite_links_weigh_their_length_or_the_measure_that_is_asked_for(save):
    path = save(NETWORKS["brite"](6))
    assert [set(read_topology(path, weight=w).weights) for w in (None, "delay", "hops")] == [
        {3.5},
        {0.25},
        {1},
    ]


def test_cooja_motes_are_read_from_inside_their_type_and_from_a_directed_medium(save):
    motes = "".join(
        f'<mote><interface_config><pos x="{i}" y="0"/></interface_config>'
        f"<interface_config><id>{i}</id></interface_config></mote>"
        for i in (4, 5, 6)
    )
    edges = "".join(
        f"<edge><source>{u}</source><dest><radio>{v}</radio><ratio>{ratio}</ratio></dest></edge>"
        for u, v, ratio in ((4, 6, 0.9), (6, 4, 0.7))
    )
    inside = f"<radiomedium>{edges}</radiomedium><motetype>{motes}</motetype>"
    text = f"<simconf><simulation>{inside}</simulation></simconf>"
    network = read_topology(save(text), weight="distance")
    assert links_of(network) == {("4", "6"): 2}
    assert network.delivery.tolist() == [[0.9, 0.7]]


def test_sndlib_xml_with_drawing_coordinates_is_planar(save):
    nodes = "".join(
        f'<node id="{name}"><coordinates><x>{x}</x><y>{y}</y></coordinates></node>'
        for name, x, y in (("a", 300, 400), ("b", 600, 800))
    )
    link = '<link id="l"><source>a</source><target>b</target></link>'
    text = (
        f"<network><networkStructure><nodes>{nodes}</nodes><links>{link}</links></networkStructure></network>"
    )
    assert links_of(read_topology(save(text), weight="distance")) == {("a", "b"): 500}


@pytest.mark.parametrize(
    "option",
    [{"radius": 1}, {"site": "lyon"}, {"min_delivery": 0.5}, {"weight": "distance"}, {"format": "pajek"}],
)
def test_an_option_that_the_file_cannot_honour_is_refused(save, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read_topology(save(NETWORKS["links"](6)), **option)


PATH = {("0", "1"): 2, ("1", "2"): 3}


@pytest.mark.parametrize(
    "text",
    [
        "0\n2 0\n0 3 0\n",
        "0 2 0\n0 0 3\n0 0 0\n",
        ",A,B,C\n0,0,2,0\n1,2,0,3\n2,0,3,0\n",
        "3 2\n0 1 2\n1 2 3\n",
        "0 -> 1 2\n1 -> 2 3\n",
        "From Node,To Node,Link Cost\n0,1,2\n1,2,3\n",
        '[{"source": 0, "target": 1.0, "weight": 2}, {"source": 1, "target": 2, "weight": 3}]',
        '{"graph": {"edges": [{"source": {"id": 0}, "target": {"id": 1}, "weight": 2}, [1, 2, 3]]}}',
        json.dumps(nx.adjacency_data(nx.Graph([(0, 1, {"weight": 2}), (1, 2, {"weight": 3})]))),
    ],
)
def test_other_ways_to_write_a_weighted_path(save, text):
    assert links_of(read_topology(save(text))) == PATH


@pytest.mark.parametrize(
    "text",
    [
        "a: b\nb: a c\n",
        ",a,b,c\na,False,True,False\nb,True,False,True\nc,False,True,False\n",
        '{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": [[0, 1], [1, 2]]}',
    ],
)
def test_other_ways_to_write_a_path_without_weights(save, text):
    assert links_of(read_topology(save(text))) == {("a", "b"): 1, ("b", "c"): 1}


def test_a_radius_chooses_the_links_of_a_distance_matrix(save):
    assert links_of(read_topology(save("0 2 4\n2 0 3\n4 3 0\n"), radius=3)) == PATH


@pytest.mark.parametrize(
    "text",
    [
        "".join(" ".join(str(abs(i - j)) for j in range(12)) + "\n" for i in range(9)),
        ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\nTotal,3,4,5\n",
        ",b,a,x\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
    ],
)
def test_a_misshapen_matrix_is_not_taken_for_a_list(save, text):
    with pytest.raises(InputError, match="as many rows as columns"):
        read_topology(save(text))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek"),
        ("c roads\np sp 2 1\na 1 2 5\n", "DIMACS"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 1.5\n", "Matrix Market"),
    ],
)
def test_a_format_that_is_not_read_is_named_and_not_taken_for_links(save, text, name):
    with pytest.raises(InputError, match=f"{name}, which is not read"):
        read_topology(save(text))


def test_whole_coordinates_are_told_from_a_tree_with_whole_weights(save):
    assert read_network(save("1 1 1\n2 1 2\n3 2 1\n4 2 2\n")).format == "positions"
    assert read_network(save("1 0 1\n2 0 2\n3 1 1\n4 1 2\n")).format == "links"


def test_three_columns_of_fractions_are_positions_in_space(save):
    network = read_topology(save("0.5 0 0\n1.5 0 0\n1.25 0 9\n"), radius=1)
    assert (network.positions.shape, links_of(network)) == ((3, 3), {("0", "1"): 1})


@pytest.mark.parametrize("rows", ["a;-12,046;-77,043\nb;47;8,542", "a;12.046° S;77.043 W\nb;47° N;8.542E"])
def test_degrees_have_no_thousands_and_may_name_their_hemisphere(save, rows):
    network = read_topology(save("name;lat;lon\n" + rows), radius=1)
    assert network.positions.tolist() == [[-77.043, -12.046], [8.542, 47]]


def test_a_zoo_network_may_have_repeated_labels_and_odd_attributes(save):
    text = """graph [ Note "a [ b # c" Classification "" hierarchic 1
      node [ id 0 label "?" Internal 1 Longitude 8.5 Latitude 47 ]
      node [ id 1 label "?" hyperedge 1 ]
      node [ id 2 label "Malmö &amp;
      Lund" Longitude 8.5 Latitude 47 ]
      node [ id 3 label "" Longitude 9.0E0 Latitude 47 ]
      edge [ source 0 target 2 id "e0" LinkLabel "<10 Gbps" Distance "far" ]
      edge [ source 2 target 0 id "e0" key 1 ] edge [ source 1 target 1 ] edge [ source 2 target 3 ] ]"""
    assert links_of(read_topology(save(text.encode("latin-1")))) == {("0", "2"): 1, ("2", "3"): 1}
    assert read_topology(save(text), weight="distance").weights == pytest.approx([0, 37.9], abs=0.05)


def test_a_matrix_s_ids_that_were_saved_as_floats_are_whole_again(save):
    assert read_topology(save(",1.0,2.0,3.0\n1.0,0,1,0\n2.0,1,0,1\n3.0,0,1,0\n")).nodes == ("1", "2", "3")
