"""What a newcomer gets wrong in a peer is told in one sentence, with their own line."""

import textwrap

import pytest
from fleets import own_protocols  # noqa: F401

from cachefleet import fleet
from cachefleet.topologies import InputError

pytestmark = pytest.mark.usefixtures("own_protocols")

SOURCE = """\
from dataclasses import dataclass
from cachefleet.agents import RoutedPeer, on
from cachefleet.fleet import Protocol
from cachefleet.protocol import Message

class Fetch(Message):
    item: int
    type: set[str] | None = None

class Sound(RoutedPeer):
    async def read(self, item):
        if item not in self.copies:
            self.keep(await self.ask(self.towards_server(item), Fetch(item)))
        return self.copies.get(item)

    @on(Fetch)
    async def fetch(self, sender, message):
        return await self.read(message.item)

class Mine(Sound):
{body}
{after}
PROTOCOLS = [Protocol("mine", "allocation", Mine, {more})]
"""
SCENARIO = {
    "topology": {"generator": "grid", "rows": 1, "columns": 4},
    "demand": {"readers": ["3"]},
    "problem": {"kind": "allocation", "server": "0"},
    "traffic": {"ticks": 400, "rate": 0.2},
}
READ = "async def read(self, item):\n    "
HANDLER = "@on(Fetch)  # here\nasync def "


def run(folder, body="pass", after="", more="", **options):
    file = folder / "newcomer.py"
    file.write_text(SOURCE.format(body=textwrap.indent(body, "    "), after=after, more=more))
    return fleet.run(SCENARIO, protocol="mine", plugins=[file], transport="sim", reference=False, **options)


def blamed(folder):
    lines = (folder / "newcomer.py").read_text().splitlines()
    return f"newcomer.py, line {next(at for at, line in enumerate(lines, 1) if '# here' in line)})"


@pytest.mark.parametrize(
    ("body", "after", "cause"),
    [
        (HANDLER + "fetch(self, message): pass", "", r"must take \(self, sender, message\), and takes"),
        (HANDLER + "fetch(self, message, sender): pass", "", "must take the sender first"),
        (HANDLER + "drop(self, sender, message): pass", "", "hides the peer's own `drop`"),
        (HANDLER + "fetch(self, sender, message): yield", "", "has a `yield`"),
        ("@on(Fetch)\ndef a(self, s, m): pass\n" + HANDLER + "b(self, s, m): pass", "", "and so does a"),
        ("async def read(self): pass  # here", "", r"must take \(self, item\)"),
        ("def start(self): pass  # here", "", "must be `async def`"),
        ("async def account(self): pass  # here", "", "must be a plain `def`"),
        (READ + "self.sleep(3)  # here", "", r"self.sleep\(...\) does nothing without `await`"),
        ("async def start(self):\n    self.read(0)  # here", "", r"self.read\(...\) does nothing without"),
        ("pass", "@dataclass  # here\nclass Other(Message):\n    x: int", "a Message needs no @dataclass"),
    ],
)
def test_a_faulty_class_is_refused_as_it_is_loaded(tmp_path, body, after, cause):
    with pytest.raises(InputError, match=cause) as caught:
        run(tmp_path, body, after)
    assert str(caught.value).endswith(blamed(tmp_path))
    assert str(caught.value).count(", line ") == 1


@pytest.mark.parametrize(
    ("after", "more", "cause"),
    [
        ("class Advert(Message): pass", "messages=(Advert,)", "a message of its own called Advert"),
        ("class Fetch(Message): pass", "messages=(Fetch,)", "another message called Fetch"),
        ("", "messages=(Fetch)", "with its comma"),
    ],
)
def test_messages_that_could_not_be_told_apart_are_refused(tmp_path, after, more, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, after=after, more=more)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (READ + "await self.ask(None, Fetch(item))  # here", "in a read: Fetch was asked of None"),
        (READ + "await self.ask('2', Fetch(item))  # here", "nodes are whole numbers"),
        (READ + "await self.ask(2, Fetch(item), timeout=0)  # here", "the timeout of Fetch is 0"),
        (READ + "await self.ask(2, Fetch)  # here", "the class Fetch was sent"),
        (READ + "await self.send(Fetch(item))  # here", "await only self.ask"),
        (READ + "self.send(Fetch(item), self.towards_server(item))  # here", "send to its next_hop"),
        (READ + "self.send(Fetch(item, {'a', 'b'}))  # here", "a set of strings"),
        (READ + "self.copies[item] = None  # here", "only by self.keep"),
        (READ + "self.spawn(self.start)  # here", "spawn takes the call"),
        (READ + "while True: self.ask(2, Fetch(item))  # here", "a storm of Fetch messages"),
        (READ + "while self.address: await self.ask(self.address - 1, Fetch(0))  # here", "an endless loop"),
        ("async def read(self, item): return 5  # here", "read returned 5; return a Copy or None"),
        (HANDLER + "fetch(self, sender, message): return {}", "fetch returned {}; return a Message"),
        (HANDLER + "fetch(self, sender, message): return self.read(0)", r"read\(...\) without `await`"),
        ("def __init__(self): self.copies = {}  # here", "replaces self.copies"),
        ("def __init__(self, size): pass  # here", "must take only self"),
    ],
)
def test_a_mistake_that_shows_only_in_a_run_stops_it_at_the_users_line(tmp_path, monkeypatch, body, cause):
    monkeypatch.setattr("cachefleet.agents.peer.checks._MOST_SENDS", 2000)
    with pytest.raises(fleet.RunError, match=cause) as caught:
        run(tmp_path, body)
    assert str(caught.value).endswith(blamed(tmp_path))


def test_a_plugin_that_failed_to_load_does_not_stand_in_for_its_namesake_in_another_folder(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    with pytest.raises(InputError):
        run(tmp_path / "a", "def start(self): pass")
    assert run(tmp_path / "b").service.availability == 1


def test_reads_that_poll_for_a_while_and_then_return_are_no_endless_loop(tmp_path, monkeypatch):
    monkeypatch.setattr("cachefleet.agents.peer.checks._MOST_LOOPS", 20)
    body = READ + "for _ in range(12): copy = await self.ask(2, Fetch(item))\n    return copy\n"
    body += "@on(Fetch)\nasync def fetch(self, sender, message): return await Sound.read(self, 0)"
    service = run(tmp_path, body).service
    assert service.answered == service.reads > 40


@pytest.mark.parametrize("figures", ["{3: {1, 2}, 'on': True}", "1 / 0", "[1]"])
def test_a_faulty_account_does_not_cost_the_run(tmp_path, figures):
    result = run(tmp_path, f"def account(self): return {figures}", out=tmp_path / "saved")
    assert result.service.availability == 1
    assert fleet.check(tmp_path / "saved").violations == []
