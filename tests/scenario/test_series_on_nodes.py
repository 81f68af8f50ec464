"""Which node each series of a log belongs to."""

import pytest

from cachefleet.scenario.readings import ReadingsKeys
from cachefleet.topologies import InputError, Topology

HOUSE = Topology.from_links([("hall", "attic"), ("hall", "guest_room"), ("hall", "guest")])


def placed(folder, rows, **keys):
    (folder / "log.csv").write_text("time,topic,payload\n" + rows)
    instants, _ = ReadingsKeys(file="log.csv", **keys).on_nodes(folder, 0, HOUSE, HOUSE, "hall")
    return dict(zip(instants.names, instants.values[:, 0].tolist(), strict=True))


def test_a_topic_or_an_entity_goes_on_the_node_that_is_in_its_name(tmp_path):
    rows = "0,home/attic/temp,20\n0,sensor.guest_room_temperature,18\n"
    assert placed(tmp_path, rows) == {"attic": 20, "guest_room": 18}
    assert placed(tmp_path, rows, nodes={"home/attic/temp": "hall"}) == {"guest_room": 18, "hall": 20}


def test_two_measures_of_one_node_need_a_choice(tmp_path):
    rows = "0,home/attic/temp,20\n0,home/attic/rh,55\n"
    with pytest.raises(InputError, match=r"two series are on node 'attic'.* readings\.measure"):
        placed(tmp_path, rows)
    assert placed(tmp_path, rows, measure="rh") == {"attic": 55}
