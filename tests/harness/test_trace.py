import pytest
from fleets import budgeted, field, run

from cachefleet.harness import audit
from cachefleet.harness.trace import TraceWriter, read_trace
from cachefleet.topologies import InputError

PROBLEM = budgeted(field(12, 1), 0.5)


@pytest.fixture
def saved(tmp_path):
    faults = {
        "events": [{"round": 2, "kind": "join", "nodes": "20%"}, {"tick": 99, "kind": "move", "nodes": "20%"}]
    }
    with TraceWriter(tmp_path / "trace") as writer:
        return tmp_path / "trace", run(PROBLEM, faults=faults, observer=writer).findings


def test_the_trace_alone_gives_the_run_s_findings(saved):
    path, live = saved
    again = audit(PROBLEM, read_trace(path))
    others = {"problem": None, "network": None, "notes": None}
    assert vars(again) | others == vars(live) | others
    assert again.notes == [note for note in live.notes if "[traffic]" not in note]
    assert (again.network.down, again.network.links) == (live.network.down, live.network.links)


def test_a_trace_cut_short_opens_and_has_no_digest(saved):
    path, _ = saved
    path.write_bytes(path.read_bytes()[:-30])
    assert audit(PROBLEM, read_trace(path)).digest is None


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b'"format":1', b'"format":99', "upgrade"), (b'"Round"', b'"Rund"', r"line \d+: the trace is damaged")],
)
def test_a_newer_or_damaged_trace_is_refused(saved, old, new, cause):
    path, _ = saved
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        audit(PROBLEM, read_trace(path))
