"""Each test spoils the trace of a sound run of `vine`, which the checker must then refuse."""

import pytest
from fleets import demand_of, line, run
from msgspec.structs import replace

from cachefleet.harness import audit
from cachefleet.harness.trace import Changed, Happened
from cachefleet.problems import UpdateBudget
from cachefleet.protocol import events

PROBLEM = UpdateBudget(line(6), demand_of([0, 0, 0, 0, 1, 1]), (0,), {0: 2.0})


@pytest.fixture(scope="module")
def records():
    kept = []
    faults = {"events": [{"after": "settled", "kind": "restart", "nodes": ["4"], "downtime": 700}]}
    assert run(PROBLEM, "vine", faults=faults, observer=kept.append).findings.violations == []
    return kept


def spoiled(records, change):
    """The rules broken when each event is replaced by `change(tick, node, event)`, or left out for None."""

    def rewritten(record):
        changed = ((node, item, change(record.tick, node, event)) for node, item, event in record.events)
        return Happened(record.tick, [entry for entry in changed if entry[2] is not None])

    found = audit(PROBLEM, [rewritten(each) if isinstance(each, Happened) else each for each in records])
    return {violation.split(": ")[1] for violation in found.violations}


def of_kind(kind, node=None, **fields):
    return lambda _, at, event: (
        replace(event, **fields) if type(event) is kind and node in (None, at) else event
    )


def test_the_sound_trace_breaks_no_rule(records):
    assert spoiled(records, lambda _, __, event: event) == set()


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (of_kind(events.Granted, until=10**6), "unbacked lease"),
        (of_kind(events.Granted, until=None), "unbacked lease"),
        (of_kind(events.Renewed, 2, until=10**6), "unbacked lease"),
        (of_kind(events.Granted, charge=1.5), "over budget"),
        (of_kind(events.Routed, 3, next_hop=4), "wrong route"),
        (of_kind(events.Routed, 5, next_hop=2), "wrong route"),
    ],
)
def test_a_false_lease_charge_or_way_is_a_violation(records, change, rule):
    assert spoiled(records, change) == {rule}


def test_a_lease_that_the_cache_above_never_had_is_unbacked(records):
    def without_renewals_above(_, node, event):
        return None if node == 1 and type(event) is events.Renewed else event

    assert "unbacked lease" in spoiled(records, without_renewals_above)


def test_a_reader_that_restarts_has_to_read_again(records):
    down = next(record.tick for record in records if isinstance(record, Changed))

    def without_later_reads(tick, node, event):
        return None if tick > down and node == 4 and type(event) is events.Got else event

    assert spoiled(records, without_later_reads) == {"unserved"}


def test_a_repair_lasts_until_the_last_node_is_idle(records):
    up = [record.tick for record in records if isinstance(record, Changed)][-1]
    happened = (record for record in records if isinstance(record, Happened))
    idle = max(r.tick for r in happened if any(type(event) is events.Idle for *_, event in r.events))
    assert audit(PROBLEM, records).repair_ticks == idle - up > 0
