"""Each rule of a freshness run, broken by changing one event in the trace of a sound run."""

import pytest
from fleets import run
from msgspec.structs import replace

from cachefleet.harness import audit
from cachefleet.harness.trace import Happened
from cachefleet.protocol.events import Answered, Drained, Reported
from cachefleet.scenario.instance import build


@pytest.fixture
def violations(tmp_path):
    """Runs the line 0-1-2, on which node 1 reads 0, 2, 4, … and node 2 reads 10, 12, 14, ….

    Each event of the `kind` at the fourth instant is replaced by the events that `change` makes of it.
    """
    rows = [f"{t},{node},{start + 2 * t}" for node, start in (("1", 0), ("2", 10)) for t in range(6)]
    (readings := tmp_path / "readings.csv").write_text("\n".join(["time,node,value", *rows]))

    def violations(policy, kind, change, **keys):
        keys |= {"kind": "freshness", "server": "0", "readings": readings, "tolerance": 1}
        problem = build({"topology": {"generator": "grid", "rows": 1, "columns": 3}, "problem": keys}).problem
        records = []
        assert run(problem, policy, observer=records.append).findings.violations == []
        for record in (record for record in records if isinstance(record, Happened)):
            record.events = [
                (node, item, each)
                for node, item, event in record.events
                for each in (change(event) if isinstance(event, kind) and event.instant == 3 else [event])
            ]
        return [found.split(": ", 1)[1] for found in audit(problem, records).violations]

    return violations


def altered(**fields):
    return lambda event: [replace(event, **fields)]


def test_a_missing_value_without_a_mark_is_a_silent_gap(violations):
    assert violations("none", Answered, altered(values=[6.0, None], taken=[3, -1])) == [
        "silent gap: user 1 was served, of node '2', no value and no mark"
    ]


def test_an_unmarked_value_that_on_change_should_have_replaced_is_out_of_tolerance(violations):
    assert violations("on-change", Answered, altered(values=[6.0, 14.0], taken=[3, 2])) == [
        "out of tolerance: user 1 was served, of node '2', a value that is off by 2"
    ]


def test_a_mark_on_a_sensor_that_can_be_heard_leaves_it_unserved(violations):
    assert violations("none", Answered, altered(stale=[2])) == [
        "unserved: node '2' can reach the server, but user 1's answers stay marked"
    ]


@pytest.mark.parametrize("served", [16.0, None])
def test_an_aggregate_that_is_not_that_of_the_values_is_wrong(violations, served):
    assert violations("none", Answered, altered(aggregate=served), users=[{"aggregate": "mean"}]) == [
        f"wrong aggregate: user 1 was served {served} as the mean, which is 11"
    ]


def test_a_query_without_an_answer_is_unanswered(violations):
    assert violations("none", Answered, lambda answer: []) == [
        "unanswered: user 1 got no answer to 1 query, from instant 4"
    ]


def test_a_second_answer_to_one_query_is_unasked(violations):
    assert violations("none", Answered, lambda answer: [answer, answer]) == [
        "unasked: user 1 got more answers than it asked for at instant 4"
    ]


def test_a_reading_sent_on_an_empty_battery_comes_from_a_dead_sensor(violations):
    found = violations("none", Reported, lambda report: [Drained(), report], users=[{"sensors": ["2"]}])
    assert found == ["dead sensor: node '2' sent a reading on an empty battery"] * 3


def test_an_unmarked_value_that_is_one_instant_too_old_for_its_policy_is_stale(violations):
    assert violations("ttl", Answered, altered(values=[0.0, 16.0], taken=[0, 3]), period=3) == [
        "stale read: user 1 was served, of node '1', an unmarked value sent 3 instants before; the bound is 2"
    ]
