import random
import tracemalloc
from contextlib import closing, suppress

import pytest
from hosted import mutated
from msgspec import Raw, msgpack

from cachefleet.runtime.control import Order, Plan, Report, RunError
from cachefleet.runtime.mqtt.messages import (
    Assign,
    Feed,
    Frame,
    Ready,
    Replay,
    Step,
    Stepped,
    encode,
    read_downward,
    read_upward,
)
from cachefleet.runtime.mqtt.notices import Hello, Status, read
from cachefleet.runtime.mqtt.proxy import RegionProxy

BATCH = Raw(encode(bytes(10_000)))


@pytest.fixture
def proxy():
    with closing(RegionProxy(Assign(Plan(0, "greedy", {}, b""), None, False))) as proxy:
        proxy.occupy(lambda _: None)
        proxy.hear(Ready(0))
        yield proxy


def stepped(tick, arrivals=0, due=None):
    return Stepped(Report(0, tick, due), {}, arrivals, False, 0)


def test_a_region_with_nothing_to_do_is_not_asked(proxy):
    proxy.give(Order(0))
    proxy.hear(stepped(0, due=9))
    proxy.give(Order(5))
    proxy.give(Order(9))
    assert list(proxy.reports) == [Report(0, 0, 9), Report(0, 5, 9)]


def test_the_frames_of_a_tick_that_its_worker_never_closed_do_not_count(proxy):
    proxy.give(Order(0))
    proxy.hear(Frame({1: BATCH}))
    proxy.vacate()
    proxy.occupy(lambda _: None)
    proxy.hear(Ready(0))
    assert proxy.hear(stepped(0)) == [{}]


def test_a_report_out_of_turn_is_an_error(proxy):
    proxy.give(Order(0))
    with pytest.raises(RunError, match="out of turn"):
        proxy.hear(stepped(4))


def test_memory_stays_flat_while_40_mb_are_recorded_and_replayed(proxy):
    replayed, fed = [], []

    def successor(encoded):
        message = read_downward(encoded)
        if isinstance(message, Replay):
            replayed.extend(msgpack.decode(step, type=Step).order.tick for step in message.steps)
        elif isinstance(message, Feed):
            fed.append((message.until, len(message.arrivals)))

    tracemalloc.start()
    for tick in range(4001):
        proxy.deliver(BATCH)
        proxy.give(Order(tick))
        if tick < 4000:
            proxy.hear(stepped(tick, arrivals=1))
            proxy.reports.clear()
    proxy.deliver(BATCH)
    proxy.vacate()
    proxy.occupy(successor)
    while not proxy.ready:
        proxy.hear(Ready(0))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 6e6
    assert replayed == list(range(4000))
    assert fed == [(4000, 1)]


def test_a_mangled_message_or_notice_never_raises_anything_but_a_run_error():
    draw, survivors = random.Random(4), 0
    messages = [
        stepped(1),
        Frame({0: Raw(b"\x90")}),
        Feed(1, [b"x"], []),
        Assign(Plan(0, "p", {1: "a"}, b""), 0.1, True),
    ]
    notice = b'{"run":"r","version":"v","state":"s","worker":"w","host":"h","vacancies":1}'
    for _ in range(10_000):
        survivors += bool(read(mutated(notice, draw), draw.choice([Status, Hello])))
        with suppress(RunError):
            survivors += bool(
                draw.choice([read_upward, read_downward])(mutated(encode(draw.choice(messages)), draw))
            )
    assert 100 < survivors < 5000
