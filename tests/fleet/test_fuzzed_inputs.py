"""Damaged scenarios, saved runs, packets and journals give a result or a clear error, and nothing else."""

import json
import random
import shutil
import struct
import tomllib
import zlib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from fuzzing import ROUNDS, flipped, fuzz, reshaped, spliced
from msgspec import msgpack
from scenarios import crash, lattice

from cachefleet import fleet
from cachefleet.coordinator import journal
from cachefleet.runtime import medium
from cachefleet.scenario.scenario import Scenario
from cachefleet.topologies import InputError

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
SPLINTERS = [*"\"'[]{},=#\\\n é\0", "-1", "0", "1e999", "nan", "9" * 5000, "null", "true", "1979-05-27"]


def damaged(text, parse, write, dice):
    """Either the text, or the document in it."""
    if dice.random() < 0.3:
        return flipped(spliced(text, SPLINTERS, dice).encode(), dice)
    document = reshaped(parse(text), dice)
    return write(document if isinstance(document, dict) else {}).encode()


def test_a_damaged_scenario(tmp_path):
    def attempt(dice):
        text = dice.choice(EXAMPLES).read_text(encoding="utf-8")
        (tmp_path / "scenario.toml").write_bytes(damaged(text, tomllib.loads, tomli_w.dumps, dice))
        scenario = Scenario.read(tmp_path / "scenario.toml")
        assert Scenario.from_dict(scenario.to_dict()).to_dict() == scenario.to_dict()

    fuzz(attempt, InputError, 3 * ROUNDS)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    fleet.run(lattice(4, faults={"loss": 0.05, **crash(5)}), transport="sim", out=folder)
    return folder


def damage_document(path, dice):
    parse, write = (tomllib.loads, tomli_w.dumps) if path.suffix == ".toml" else (json.loads, json.dumps)
    path.write_bytes(damaged(path.read_text(), parse, write, dice))


def damage_trace(path, dice):
    lines = path.read_bytes().splitlines()
    rare = [at for at, line in enumerate(lines) if b'"Happened"' not in line]
    at = dice.choice(dice.choice([rare, range(len(lines))]))
    others = [[], [dice.choice(lines)], *[[damaged(lines[at].decode(), json.loads, json.dumps, dice)]] * 8]
    lines[at : at + 1] = dice.choice(others)
    path.write_bytes(b"\n".join(lines) + b"\n")


def damage_arrays(path, dice):
    if dice.random() < 0.5:
        path.write_bytes(flipped(path.read_bytes(), dice))
        return
    with np.load(path) as stored:
        arrays = dict(stored)
    name = dice.choice(list(arrays))
    array = arrays[name]
    others = [
        array[:-1],
        array[::-1],
        array[None],
        np.zeros_like(array),
        array + np.nan,
        array + np.inf,
        np.array(1),
    ]
    np.savez(path, **arrays | {name: dice.choice([*others, array.astype(str), array > 0])})


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        *((name, damage_document) for name in ("run.json", "result.json", "reference.json")),
        ("scenario.resolved.toml", damage_document),
        ("trace.jsonl", damage_trace),
        ("instance.npz", damage_arrays),
    ],
)
def test_a_damaged_saved_run(original, tmp_path, name, damage):
    folder = shutil.copytree(original, tmp_path / "run")

    def attempt(dice):
        shutil.copyfile(original / name, folder / name)
        damage(folder / name, dice)
        fleet.check(folder)

    fuzz(attempt, InputError, ROUNDS // 2)


@pytest.mark.parametrize("protocol", ["greedy-steiner", "frontier"])
def test_a_packet_that_cannot_be_decoded_ends_the_run_with_its_cause(monkeypatch, protocol):
    make, heard = medium.packet_decoder, {}

    class Tap:
        """Keeps a packet of each kind. Once `noise` is set, hears that in place of each packet."""

        noise = None

        def __init__(self, messages):
            Tap.decoder = make(messages)

        def decode(self, payload):
            packet = Tap.decoder.decode(payload if Tap.noise is None else Tap.noise)
            heard[packet.kind] = bytes(payload)
            return packet

    monkeypatch.setattr(medium, "packet_decoder", Tap)
    keys = lattice(3, faults={"loss": 0.05})
    fleet.run(keys, protocol=protocol, transport="sim", reference=False)
    packets = list(heard.values())
    assert len(packets) > 5

    def attempt(dice):
        packet = dice.choice(packets)
        shape = msgpack.encode(reshaped(msgpack.decode(packet), dice))
        noise = dice.choice([flipped(packet, dice), packet[: dice.randrange(len(packet))], shape])
        try:
            Tap.decoder.decode(noise)
        except ValueError as error:
            faults.setdefault(type(error), noise)
            raise ValueError("refused") from None

    faults = {}
    fuzz(attempt, ValueError, 30 * ROUNDS)
    for noise in faults.values():
        Tap.noise = noise
        with pytest.raises(fleet.RunError, match="a packet is not"):
            fleet.run(keys, protocol=protocol, transport="sim", reference=False)


def test_a_damaged_journal_gives_the_state_after_one_of_its_records():
    records = [journal.Snapshot(journal.FORMAT, journal.Progress(), ())]
    records += [journal.Charge(node, 0, 1.0) for node in range(1, 5)]
    whole = b"".join(map(journal.encode, records))

    def attempt(dice):
        body = dice.randbytes(dice.randrange(1, 9))
        foreign = struct.pack(">II", len(body), zlib.crc32(body) ^ 1) + body
        stored = dice.choice([flipped(whole, dice), whole[: dice.randrange(len(whole))], whole + foreign])
        charges = journal.recover(stored).charges
        assert charges == tuple(records[1 : 1 + len(charges)])
        return len(charges)

    assert {attempt(random.Random(number)) for number in range(10 * ROUNDS)} == {0, 1, 2, 3, 4}
