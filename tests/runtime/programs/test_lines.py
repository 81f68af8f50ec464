"""What a program is told, and what each key of its reply does."""

import logging
import re

import pytest
from scripted import Script, scenario

from cachefleet import fleet
from cachefleet.topologies import InputError

READS = {"ticks": 40, "rate": 0.3, "timeout": 10}
PUSH = """
for write in line.get("writes", []):
    reply = {"send": [{"body": write}]}
for message in line.get("messages", []):
    copy, reply["hold"] = message["body"], %s
if line.get("reads") and tick:
    reply["answer"] = [
        {"id": read["id"], "version": copy["version"], "value": copy["value"], "from": me} | %s
        for read in line["reads"]
    ]
"""


def test_the_start_line_gives_the_nodes_own_view_and_every_setting(tmp_path):
    script, method = Script(tmp_path), {"colour": "red", "retry": 1, "steps": [1, 2], "deep": {"a": True}}
    script.run(scenario(method=method, demand={"capacity": 2}))
    starts = [script.lines(node)[0] for node in "012"]
    assert len({start.pop("seed") for start in starts}) == 3
    assert starts[1] == {
        "type": "start",
        "tick": 0,
        "node": "1",
        "neighbours": {"0": 1.0, "2": 1.0},
        "serves": [],
        "capacity": 2,
        "settings": method,
        "disk": None,
    }
    assert starts[0]["serves"] == ["item"]


def test_only_the_server_gets_writes_and_an_idle_node_no_step(tmp_path):
    script = Script(tmp_path)
    script.run()
    start, step = script.lines("0")
    assert start["capacity"] is None
    assert re.fullmatch("[0-9a-f]{16}", step["writes"][0].pop("value"))
    write = {"item": "item", "version": 1, "size": 1}
    assert step == {"type": "step", "tick": 0, "messages": [], "reads": [], "writes": [write]}
    assert len(script.lines("1")) == 1


def test_a_body_arrives_in_the_next_tick_and_is_counted_under_its_kind(tmp_path):
    body = {"kind": "Hello", "text": "é\n", "big": 10**30, "list": [1.5, None]}
    sends = [{"body": body}, {"to": "2", "body": {"kind": 7}}]
    script = Script(tmp_path, f"if starting and me == '1': reply = {{'send': {sends!r}}}")
    figures = script.run().fleet
    assert {kind: each.transmissions for kind, each in figures.messages.items()} == {"Hello": 1, "Message": 1}
    assert figures.deliveries == 3
    heard = [{"from": "1", "body": send["body"]} for send in sends]
    assert [(line["tick"], line["messages"]) for line in script.lines("2")[1:]] == [(1, heard)]
    assert script.lines("0")[-1]["messages"] == heard[:1]


def test_every_wake_is_kept_and_one_in_the_past_is_the_next_tick(tmp_path):
    script = Script(tmp_path, "reply = {'wake': {0: 20, 1: 5, 20: 3}.get(tick)}\n" + HELLO)
    script.run()
    assert [line["tick"] for line in script.lines("2")] == [0, 1, 5, 20, 21]


HELLO = "if starting: reply['send'] = [{'body': {}}]"


def test_a_restart_is_a_new_process_with_the_disk_and_without_copies_or_wakes(tmp_path):
    body = "if tick in (0, 3): reply = {'disk': [me, tick], 'hold': ['item'], 'wake': 3 if starting else 30}"
    script = Script(tmp_path, body)
    restart = {"tick": 10, "kind": "restart", "nodes": ["1"], "downtime": 5}
    result = script.run(scenario(faults={"events": [restart]}))
    lives = [(process, line) for node, process, line in script.journal() if node == "1"]
    assert [line["tick"] for _, line in lives] == [0, 3, 15]
    assert (lives[2][1]["type"], lives[2][1]["disk"]) == ("start", ["1", 3])
    assert lives[0][0] == lives[1][0] != lives[2][0]
    assert result.caches == {"item": ["0", "2"]}


def test_drops_come_before_holds(tmp_path):
    body = "reply = {'hold': ['a'], 'wake': 5} if starting else {'hold': ['b'], 'drop': ['a', 'b']}"
    problem = {"kind": "allocation", "servers": {"a": "0", "b": "0"}}
    result = Script(tmp_path, body).run(scenario(2, problem=problem, demand={"capacity": 1}))
    assert (result.caches, result.violations) == ({"a": ["0"], "b": ["0", "1"]}, [])


@pytest.mark.parametrize(
    ("hold", "lie", "rule"),
    [
        (["item"], {}, None),
        ([], {}, "no copy"),
        (["item"], {"value": "forged"}, "unwritten value"),
        (["item"], {"version": 9}, "unwritten value"),
        (["item"], {"id": 10**6}, "unasked"),
    ],
)
def test_the_checker_judges_answers(tmp_path, hold, lie, rule):
    result = Script(tmp_path, PUSH % (hold, lie)).run(scenario(2, traffic=READS | {"start": 2}))
    assert {violation.split(": ")[1] for violation in result.violations} == {rule} - {None}
    if rule is None:
        assert result.service.availability == result.service.hit_ratio == 1
    else:
        assert "program=" in result.violations[0]


def test_a_log_is_shown_with_its_tick_and_node(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "cachefleet"):
        Script(tmp_path, "if me == '2': reply = {'log': 'here'}").run()
    assert caplog.messages == ["tick 0, node '2': here"]


def test_the_nodes_of_a_tick_are_stepped_together(tmp_path):
    body = f"""
    open({str(tmp_path)!r} + "/came" + me, "w")
    while sum(name.startswith("came") for name in os.listdir({str(tmp_path)!r})) < 3:
        time.sleep(0.01)
    """
    assert Script(tmp_path, body).run().violations == []


def test_a_line_larger_than_a_pipe_and_much_standard_error_get_through(tmp_path):
    body = """
    sys.stderr.write("x" * 300_000)
    if starting and me == "1":
        reply = {"send": [{"body": {"text": "y" * 300_000}}]}
    """
    script = Script(tmp_path, body)
    script.run()
    assert len(script.lines("2")[1]["messages"][0]["body"]["text"]) == 300_000


@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        (scenario(traffic=None), {}, r"add a \[traffic\] table"),
        (scenario(501), {}, "501 is past the limit of 500"),
        (scenario(), {"program": "no-such-command 1"}, "'no-such-command'"),
        (scenario(), {"program": "true 'open"}, "No closing quotation"),
        (scenario(), {"program": " "}, "--program is empty"),
        (scenario(), {"protocol": "radius-greedy"}, "either --protocol or --program"),
        (scenario(), {"protocol": "program", "program": None}, "needs --program"),
        (scenario(), {"external": ["1"]}, "--external needs --transport mqtt"),
        (scenario(), {"external": "1,7", "transport": "mqtt"}, "'7', which is no node"),
        (scenario(), {"external": "1", "transport": "mqtt", "program": None}, "what plays the others"),
        (scenario(), {"clock": "wall", "transport": "mqtt"}, "lockstep"),
        (scenario(method={"program": "true"}), {"program": None}, "unknown key 'method.program'"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_is_saved(tmp_path, keys, options, cause):
    with pytest.raises(InputError, match=cause):
        fleet.run(keys, out=tmp_path, **{"program": "true", "transport": "sim"} | options)
    assert list(tmp_path.iterdir()) == []
