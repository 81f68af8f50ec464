"""A mistake in a user's protocol is told with the node, the tick, the message and the user's own line."""

import asyncio
import inspect
import re

import pytest
from fleets import own_protocols  # noqa: F401

from cachefleet import fleet
from cachefleet.agents import Peer, Role, on
from cachefleet.coordinator import Coordinator
from cachefleet.examples.heaviest import Heaviest, Poll, Reader, Want
from cachefleet.protocol import Message, Wave
from cachefleet.topologies import InputError

pytestmark = pytest.mark.usefixtures("own_protocols")


class Hello(Message):
    count: int


class Unlisted(Message):
    pass


def run(role, coordinator=None, **tables):
    keys = {
        "topology": {"generator": "grid", "rows": 3, "columns": 3},
        "problem": {"kind": "update-budget", "server": "0", "budget": 4},
        **({} if coordinator else {"traffic": {"ticks": 100}}),
    }
    protocol = fleet.Protocol("mine", "update-budget", role, coordinator, (Poll, Want, Hello))
    return fleet.run(keys | tables, protocol="mine", plugins=[protocol], transport="sim", reference=False)


def blamed(*classes):
    """The place of the line that is marked in these classes."""
    for lines, first in map(inspect.getsourcelines, classes):
        for number, line in enumerate(lines, first):
            if line.rstrip().endswith("# here"):
                return f"test_mistakes.py, line {number})"
    raise AssertionError("no line is marked")


class Deaf(Role):  # here
    pass


class Mistyped(Reader):
    def polled(self, sender, poll):
        if self.station.flood(poll):
            self.station.report(Want(self.station.address, "many", 1.0))  # here


class Undeclared(Reader):
    def polled(self, sender, poll):
        self.station.send(Unlisted())  # here


class Dividing(Reader):
    def polled(self, sender, poll):
        asyncio.Semaphore(-1)  # here


class Echoing(Reader):
    def polled(self, sender, poll):
        self.station.send(poll)  # here


class DeafPeer(Peer):  # here
    async def start(self):
        self.send(Hello(1))


class Stray(Peer):
    async def start(self):
        await self.ask(self.address + 4, Hello(1))  # here


class MistypedPeer(Peer):
    async def start(self):
        self.send(Hello("one"))  # here


class Dozing(DeafPeer):
    @on(Hello)
    async def greet(self, sender, hello):
        await asyncio.sleep(0)  # here


class Waiting(Peer):
    async def read(self, item):
        await asyncio.get_running_loop().create_future()  # here


class Hasty(Peer):
    async def read(self, item):
        self.keep(self.ask(min(self.neighbours), Hello(1)))  # here


class Gossiping(DeafPeer):
    @on(Hello)
    def greet(self, sender, hello):
        self.send(Hello(hello.count + 1))  # here


@pytest.mark.parametrize(
    ("role", "coordinator", "cause"),
    [
        (Deaf, Heaviest, r"node '0' failed at tick \d+: Poll has no handler"),
        (
            Mistyped,
            Heaviest,
            r"node '[13]' failed at tick \d+, handling Poll: the field 'reads' of Want is 'many'",
        ),
        (Undeclared, Heaviest, r"node '0' failed at tick \d+, handling Poll: Unlisted is not among"),
        (Dividing, Heaviest, r"node '0' failed at tick \d+, handling Poll: ValueError"),
        (Echoing, Heaviest, r"a storm of Poll messages at tick \d+, from nodes '\d', "),
        (DeafPeer, None, r"failed at tick 1: Hello has no handler"),
        (Stray, None, r"failed at tick 0: Hello was sent to \d+, which is not a neighbour"),
        (MistypedPeer, None, r"failed at tick 0: the field 'count' of Hello is 'one': Expected int, got str"),
        (Dozing, None, r"failed at tick 1, handling Hello: a peer awaited real time or I/O"),
        (Waiting, None, r"a peer awaited real time or I/O"),
        (Hasty, None, r"await what you ask for"),
        (Gossiping, None, r"a storm of Hello messages at tick \d+, from nodes '4', "),
    ],
)
def test_a_mistake_is_an_error_at_the_users_line(role, coordinator, cause):
    with pytest.raises(fleet.RunError, match=cause) as caught:
        run(role, coordinator)
    assert str(caught.value).endswith(blamed(role))


class Asynchronous(Reader):
    async def polled(self, sender, poll):  # here
        pass


class Distant(Reader):
    def polled(self, sender, poll):
        if self.station.is_home:
            self.station.send(Hello(1), 8)  # here


class Forgetful(Coordinator):
    def round(self):
        yield Wave([Poll()])
        if not self.ledger.entries:
            self.grants.grant(4, 0, 2.0)  # here
        return False


@pytest.mark.parametrize(
    ("role", "coordinator", "cause"),
    [
        (Asynchronous, Heaviest, r"on node '0': the handler of Poll is `async def`"),
        (Distant, Heaviest, r"on node '0', for node '8': Hello was sent to a node that is not a neighbour"),
        (Reader, Forgetful, r"on node '0', for node '4': a Grant was charged for and never sent"),
    ],
)
@pytest.mark.parametrize("faults", [{}, {"loss": 0.1}])
def test_what_release_0_1_let_pass_still_runs_with_one_warning(role, coordinator, cause, faults):
    (warning,) = [note for note in run(role, coordinator, faults=faults).notes if note.startswith("warning")]
    assert re.match(r"warning: at tick \d+, " + cause, warning)
    assert warning.endswith(blamed(role, coordinator))


def test_a_sound_protocol_gets_no_warning_even_when_faults_lose_its_grants():
    events = [
        {"kind": "crash", "nodes": ["1", "4"], "round": 1},
        {"kind": "crash", "nodes": "caches", "tick": 900},
    ]
    assert run(Reader, Heaviest).notes == []
    assert not any("warning" in note for note in run(Reader, Heaviest, faults={"events": events}).notes)


def test_a_message_that_goes_round_for_ever_is_named():
    class Bouncing(Reader):
        def polled(self, sender, poll):
            self.station.send(poll, 1 - self.station.address)

    result = run(Bouncing, Heaviest)
    assert "unsettled" in result.violations[0]
    assert re.search(r"transmissions were Poll; the busiest nodes were '[01]', '[01]'", result.notes[-1])


def test_the_wrong_kind_of_def_is_refused_where_it_is_written():
    class Awaiting(Coordinator):
        async def round(self):  # here
            yield Wave([])

    with pytest.raises(InputError, match=re.escape(blamed(Awaiting))):
        run(Reader, Awaiting)
    with pytest.raises(TypeError, match=r"Plain\.read must be `async def`"):
        type("Plain", (Peer,), {"read": lambda self, item: None})
