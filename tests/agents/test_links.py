"""Two ends of a link, wired together over a channel that the test controls."""

import random

import pytest
from msgspec.structs import replace

from cachefleet.agents.stack.links import Links
from cachefleet.protocol import Node, Settings
from cachefleet.protocol.agent import Send
from cachefleet.protocol.messages import Ask, Beacon
from cachefleet.protocol.wire import NOBODY, Packet

SETTINGS = Settings(reliable=True, retry=11, patience=40, beacon=50)


class Wire:
    def __init__(self, seed=0, loss=0.0, settings=SETTINGS):
        self.settings = settings
        self.draw, self.loss, self.tick = random.Random(seed), loss, 0
        self.ends = [self.boot(0), self.boot(1)]
        self.in_flight, self.heard, self.lost = [], [[], []], []

    def boot(self, address):
        node = Node(
            address=address,
            links={1 - address: 1.0},
            reads=(0,),
            writes=(0,),
            storage=0,
            capacity=0,
            seed=0,
            boot=self.tick,
        )
        return Links(node, self.settings, 1)

    def run(self, ticks, tickets=()):
        """End 0 sends one ticket a tick. Every packet may be lost, delayed and duplicated."""
        tickets = list(tickets)
        for _ in range(ticks):
            self.tick += 1
            due = [(to, packet) for at, to, packet in self.in_flight if at == self.tick]
            self.in_flight = [entry for entry in self.in_flight if entry[0] > self.tick]
            for address, end in enumerate(self.ends):
                taken = end.receive(self.tick, [packet for to, packet in due if to == address])
                self.heard[address] += [packet.body.ticket for packet in taken]
                self.lost += [(self.tick, address)] * len(end.lost)
                sends = []
                if address == 0 and tickets:
                    sends.append(end.number(self.tick, Send(Packet(0, Ask(tickets.pop(0)), wave=1), None)))
                end.upkeep(self.tick, sends)
                for send in sends * 2:
                    if self.draw.random() >= self.loss:
                        self.in_flight.append((self.tick + self.draw.randint(1, 4), 1 - address, send.packet))


@pytest.mark.parametrize("seed", range(10))
def test_packets_arrive_once_and_in_order_over_a_bad_channel(seed):
    wire = Wire(seed, loss=0.6)
    wire.run(600, range(100))
    assert wire.heard[1] == list(range(100))
    assert (wire.ends[0].in_flight, wire.lost) == ([0], [])


def test_a_silent_neighbour_is_dropped_within_the_stated_time_and_found_again():
    wire = Wire()
    wire.run(60)
    wire.loss = 1
    wire.run(SETTINGS.detection)
    assert [end.up for end in wire.ends] == [{}, {}]
    wire.loss = 0
    wire.run(SETTINGS.beacon + 30)
    wire.run(20, [7])
    assert wire.heard[1] == [7]


def test_a_restart_too_quick_for_any_timeout_is_seen_and_old_packets_die_with_it():
    wire = Wire()
    wire.run(10, range(10))
    before = list(wire.heard[1])
    wire.ends[1] = wire.boot(1)
    wire.run(40)
    assert [address for _, address in wire.lost] == [0]
    assert wire.ends[0].in_flight == [0]
    wire.run(20, [99])
    assert wire.heard[1] == [*before, 99]


def beacon(theirs, mine):
    """From end 1, with its own session and end 0's as it knows it."""
    return Packet(1, Beacon({0: (theirs, mine, 0, 0)}))


def test_an_acknowledgement_does_not_count_until_the_hold_before_it_has_arrived():
    sender, receiver = Wire().ends
    receiver.receive(1, [sender.number(0, Send(Packet(0, Ask(7), wave=1), None)).packet])
    sends = [receiver.number(1, Send(Packet(1, None, wave=1, hold=0), (0,)))]
    for tick in range(1, SETTINGS.retry):
        receiver.upkeep(tick, sends)
    hold, acknowledgement = (send.packet for send in sends)
    sender.receive(11, [acknowledgement])
    assert sender.in_flight == [1]
    sender.receive(12, [hold, acknowledgement])
    assert sender.in_flight == [0]


def test_two_ends_whose_holds_were_lost_behind_a_backlog_do_not_wait_for_each_other():
    wire = Wire(settings=replace(SETTINGS, stagger=True))
    for address, end in enumerate(wire.ends):
        for ticket in range(10):
            hold = 1 - address if ticket == 9 else NOBODY
            end.number(0, Send(Packet(address, Ask(ticket), wave=1, hold=hold), None))
    wire.run(300)
    assert wire.heard == [list(range(10))] * 2
    assert [end.in_flight for end in wire.ends] == [[0], [0]]


def test_packets_of_an_earlier_session_do_not_keep_a_dead_link_up():
    end, neighbour = Wire().ends
    old = neighbour.number(0, Send(Packet(1, Ask(7)), None)).packet
    end.receive(6, [beacon(5, 0)])
    assert end.up == {1: 1.0}
    for tick in range(7, 7 + SETTINGS.detection):
        assert end.receive(tick, [old]) == []
        end.upkeep(tick, [])
        if end.lost:
            break
    assert end.up == {}


def test_a_late_beacon_of_the_neighbour_s_earlier_life_does_not_bring_the_link_up():
    wire = Wire()
    wire.tick = 9
    end = wire.boot(0)
    end.receive(10, [beacon(5, 0), beacon(0, 10)])
    assert end.up == {}


def test_a_link_is_up_only_once_the_neighbour_has_repeated_this_end_s_session():
    wire = Wire()
    wire.tick = 9
    end = wire.boot(0)
    end.receive(10, [beacon(0, 0)])
    assert end.up == {}
    end.receive(11, [beacon(0, 10)])
    assert end.up == {1: 1.0}
