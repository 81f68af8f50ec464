import random

import pytest

from cachefleet.broker.channel import WINDOW_BYTES, WINDOW_PARTS, Channel
from cachefleet.broker.packets import BODY_BYTES, PACKET_BYTES, Part, Probe, Seal


class Pair:
    """Two ends, and the packets on their way to each."""

    def __init__(self):
        self.toward = [[], []]
        self.ends = [Channel("c", self.toward[1].append), Channel("c", self.toward[0].append)]
        self.got = [[], []]

    def exchange(self, meddle=lambda packets: packets, seconds=0.02):
        for end, packets, got in zip(self.ends, self.toward, self.got, strict=True):
            arriving = meddle(packets[:])
            packets.clear()
            for packet in arriving:
                got += end.receive(packet)
            end.elapse(seconds)


@pytest.mark.parametrize("seed", range(12))
def test_messages_arrive_once_and_in_order_despite_loss_repeats_and_reordering(seed):
    draw, pair = random.Random(seed), Pair()
    sizes = [0, 1, 50, 50, 50, 50, BODY_BYTES, BODY_BYTES + 1, 3 * BODY_BYTES]
    sent = [[draw.randbytes(draw.choice(sizes)) for _ in range(40)] for _ in range(2)]

    def meddle(packets):
        copies = [packet for packet in packets for _ in range(draw.choice([0, 1, 1, 2]))]
        return draw.sample(copies, len(copies))

    for messages in zip(*sent, strict=True):
        for end, message in zip(pair.ends, messages, strict=True):
            end.send(message)
        pair.exchange(meddle)
    for _ in range(2000):
        pair.exchange(meddle)
        assert not any(end.stuck for end in pair.ends)
    assert pair.got == sent[::-1]


def test_a_steady_exchange_needs_no_packet_but_its_own():
    pair, kinds = Pair(), set()
    for turn in range(1000):
        pair.ends[turn % 2].send(b"x")
        pair.exchange(lambda packets: kinds.update(map(type, packets)) or packets, seconds=0)
    assert kinds == {Part}


@pytest.mark.parametrize(("count", "size"), [(5000, 10), (1, 5 * WINDOW_BYTES)])
def test_a_peer_that_does_not_answer_is_sent_one_window_and_nothing_twice(count, size):
    pair = Pair()
    for _ in range(count):
        pair.ends[0].send(bytes(size))
    for _ in range(600):
        pair.ends[0].elapse(0.1)
    parts = [packet for packet in pair.toward[1] if isinstance(packet, Part)]
    assert len({part.number for part in parts}) == len(parts) <= WINDOW_PARTS < 1000
    assert sum(len(part.body) for part in parts) < WINDOW_BYTES + BODY_BYTES
    assert not pair.ends[0].stuck

    for _ in range(30):
        pair.exchange(seconds=0)
    assert pair.got[1] == [bytes(size)] * count


def test_the_largest_part_fits_the_stated_limit():
    part = Part("f" * 12, 2**62, 2**62, True, bytes(BODY_BYTES))
    assert len(Seal("run").encode(part)) <= PACKET_BYTES


@pytest.mark.parametrize("limit", [256, 8192])
def test_no_part_or_receipt_passes_a_smaller_limit(limit):
    packets = []
    end = Channel("f" * 12, packets.append, limit)
    end._sent = end._received = 2**62
    end.send(bytes(3 * limit))
    end.receive(Probe(end.name, 2**62 + WINDOW_PARTS))
    assert packets[-1].missing
    assert limit - 16 < max(len(Seal("run").encode(packet)) for packet in packets) <= limit


def test_both_ends_notice_a_part_that_never_gets_through():
    pair = Pair()
    pair.ends[0].send(b"too large")
    for _ in range(300):
        pair.exchange(lambda packets: [packet for packet in packets if not isinstance(packet, Part)], 0.1)
    assert [end.stuck for end in pair.ends] == [True, True]
