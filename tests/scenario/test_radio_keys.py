"""The [radio] table, and its profiles against their sources."""

import pytest
from scenarios import lattice

from cachefleet.scenario.scenario import Scenario
from cachefleet.topologies import InputError


def figures(**keys):
    return Scenario.from_dict(lattice(radio=keys)).radio.figures()


def test_an_802_15_4_frame_has_127_bytes_and_its_acknowledgement_takes_352_microseconds():
    radio = figures()
    assert radio.header + radio.payload == 127
    assert (radio.air(127), radio.air(radio.ack), radio.slot) == (4256, 352, 10)


@pytest.mark.parametrize(
    ("keys", "length", "milliseconds"),
    [
        ({}, 16 + 40, 682),
        # The well-known air times of a LoRaWAN frame of 64 bytes.
        ({"spreading_factor": 7, "bandwidth": 125, "preamble": 8}, 64, 118.0),
        ({"spreading_factor": 12, "bandwidth": 125, "preamble": 8}, 64, 2793.5),
    ],
)
def test_lora_air_times_are_the_published_ones(keys, length, milliseconds):
    assert figures(profile="lora", **keys).air(length) / 1000 == pytest.approx(milliseconds, abs=0.05)


def test_the_slot_grows_with_the_payload():
    assert figures(payload=1000).slot == pytest.approx((1029 + 11) * 0.032)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"profile": "zigbee"}, "802.15.4"),
        ({"mac": "csma"}, "shared"),
        ({"payload": 0}, "radio.payload"),
        ({"battery": -1}, "radio.battery"),
        ({"duty_cycle": 10}, "to 1"),
        ({"batery": 1}, "battery"),
        ({"payload": 10**6, "bit_rate": 1}, "past the limit"),
        ({"slot": 2}, "take 4.608 ms"),
        ({"spreading_factor": 9}, "has no spreading_factor"),
        ({"backoff": 8, "max_backoff": 4}, "max_backoff"),
    ],
)
def test_an_impossible_radio_is_refused_with_its_cause(keys, words):
    with pytest.raises(InputError, match=words):
        figures(**keys)
