import pytest

from cachefleet.topologies import InputError, limits, read_requests


def rows(log):
    return list(zip(log.times.tolist(), log.nodes, log.items or [None] * len(log), log.lines, strict=True))


@pytest.mark.parametrize(
    "header", ["time,node,item", "Tick,Client,URL", "timestamp,device,file", "t,node,what", "# a log"]
)
def test_numbers_stay_as_given_and_rows_come_in_order_of_time(save, header):
    log = read_requests(save(f"{header}\n7,a,/x\n3,b,/y\n7,a,/w\n40000.5,007,/x\n"))
    assert rows(log) == [(3, "b", "/y", 3), (7, "a", "/x", 2), (7, "a", "/w", 4), (40000.5, "007", "/x", 5)]
    assert not log.stamped


@pytest.mark.parametrize(
    "text",
    [
        "time,node\n2025-03-01T10:00:00Z,a\n2025-03-01T10:01:30Z,b\n",
        "2025-03-01 10:00:00 a\n2025-03-01 10:01:30 b\n",
        "node;time\na;1740823200000\nb;1740823290000\n",
        "10:00:00,a\n10:01:30,b\n",
    ],
)
def test_stamps_count_seconds_from_the_first(save, text):
    log = read_requests(save(text))
    assert (log.times.tolist(), log.nodes, log.items, log.stamped) == ([0, 90], ("a", "b"), None, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,node\n1,a\n-2,b\n", "line 3: 'time' is '-2'"),
        ("time,node\n1,a\n2,b\nsoon,b\n", "line 4: 'time' is 'soon'"),
        ("time,node,item\n1,a,x\n2,,x\n", "line 3: in 'node', an id is empty"),
        ("node,item\na,x\nb,y\nc,x\nd,y\n", "no time column"),
        ("time,node,verb,thing\n1,a,GET,x\n2,a,HEAD,y\n", "'verb' or 'thing' may name the item"),
    ],
)
def test_a_faulty_log_is_refused_with_its_file_and_line(save, text, message):
    path = save(text)
    with pytest.raises(InputError, match=message) as error:
        read_requests(path)
    assert str(path) in str(error.value)


def test_a_log_past_the_limit_is_refused(save, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS", 2)
    with pytest.raises(InputError, match="3 requests is past the limit of 2"):
        read_requests(save("1,a\n2,a\n3,a\n"))
