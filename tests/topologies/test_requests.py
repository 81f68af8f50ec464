import pytest

from cachefleet.topologies import InputError, Topology, limits, read_demand_table, read_requests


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
        "time,node\n45717.4166666667,a\n45717.4177083333,b\n",
        "3/13/2025 10:00:00\u202fAM,a\n3/13/2025 10:01:30\u202fAM,b\n",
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
        ("time,node,how,thing\n1,a,GET,x\n2,a,HEAD,y\n", "'how' or 'thing' may name the item"),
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


LOGS = {
    "a table with more columns": (
        "id,timestamp,client,host,method,path,status,bytes,agent\n"
        "1,2025-03-01T10:00:00Z,a,cdn,GET,/x,200,512,curl\n2,2025-03-01T10:00:05Z,a,cdn,GET,/x,304,0,wget\n"
        "3,2025-03-01T10:00:09Z,b,cdn,GET,/y,200,99,curl\n"
    ),
    "an access log": (
        'a - - [01/Mar/2025:10:00:00 +0100] "GET /x HTTP/1.1" 200 512 "-" "Mozilla/5.0 (X11, \\"Linux\\")"\n'
        'a - sam [01/Mar/2025:10:00:05 +0100] "GET /x HTTP/1.1" 304 -\n'
        'b - - [01/Mar/2025:10:00:07 +0100] "-" 400 0\n'
        'b - - [01/Mar/2025:10:00:09 +0100] "GET /y HTTP/2.0" 200 99\n'
    ),
    "the W3C's format": (
        "#Version: 1.0\n#Fields: date time c-ip cs-method cs-uri-stem sc-status\n"
        "2025-03-01 10:00:00 a GET /x 200\n2025-03-01 10:00:05 a GET /x 200\n"
        "2025-03-01 10:00:09 b GET /y 200\n"
    ),
    "JSON Lines": "".join(
        f'{{"ts": {time}, "request": {{"client_ip": "{node}", "uri": "{item}"}}}}\n'
        for time, node, item in ((0, "a", "/x"), (5, "a", "/x"), (9, "b", "/y"))
    ),
    "names of content": "time;node;name\n0;a;/x\n5;a;/x\n9;b;/y\n",
    "dates under any name": "when,edge,chunk\n"
    + "".join(f"2025-03-01 10:00:0{row}\n" for row in ("0,a,/x", "5,a,/x", "9,b,/y")),
    "no header": "0 a /x\n5 a /x\n9 b /y\n",
}
PAIR = Topology.from_links([("a", "b")])


@pytest.mark.parametrize("name", LOGS)
def test_a_log_in_any_format_is_the_same_stream_and_the_same_demand(save, name):
    log = read_requests(save(LOGS[name]))
    assert [row[:3] for row in rows(log)] == [(0, "a", "/x"), (5, "a", "/x"), (9, "b", "/y")]
    demand = read_demand_table(save(LOGS[name]), PAIR)
    assert (demand.items, demand.reads.tolist(), demand.writes) == (("/x", "/y"), [[2, 0], [0, 1]], None)


def test_a_write_is_no_read_and_a_row_may_count_several(save):
    path = save("time,node,op,key,count\n1,a,GET,k,2\n2,b,SET,k,1\n3,b,GET,k,1\n")
    assert read_requests(path).nodes == ("a", "a", "b")
    demand = read_demand_table(path, PAIR)
    assert (demand.reads.tolist(), demand.writes.tolist()) == ([[2, 1]], [[0, 1]])


@pytest.mark.parametrize(
    ("text", "items", "reads"),
    [
        ("node,url\na,/x\na,/x\nb,/y\n", ("/x", "/y"), [[2, 0], [0, 1]]),
        ("a,/x\na,/x\nb,/y\n", ("/x", "/y"), [[2, 0], [0, 1]]),
        ("a,/x,2\nb,/y,1\n", ("/x", "/y"), [[2, 0], [0, 1]]),
        ("time,node\n1,a\n2,a\n3,b\n", None, [[2, 1]]),
        ("node,film,reads\na,x,5\nb,x,2\nb,y,7\n", ("x", "y"), [[5, 2], [0, 7]]),
        ("node,video_id,views\na,17,5\nb,4,2\n", ("4", "17"), [[0, 2], [5, 0]]),
        ("node,owner,reads\na,x,5\nb,y,2\n", None, [[5, 2]]),
        ("node,comment,reads\na,x,5\na,y,2\n", None, [[7, 0]]),
        ("name,client,reads\nx,a,5\ny,b,2\n", None, [[5, 2]]),
        ("item,node,reads\n#news,a,5\nsport,b,2\n", ("#news", "sport"), [[5, 0], [0, 2]]),
    ],
)
def test_text_that_tells_a_node_s_rows_apart_is_the_item_and_each_guess_is_said(save, text, items, reads):
    demand = read_demand_table(save(text), PAIR)
    assert (demand.items, demand.reads.tolist()) == (items, reads)
    assert demand.notes or "video_id" in text


def test_an_empty_name_says_that_there_is_no_item_column(save):
    demand = read_demand_table(save("node,file,reads\na,x,5\na,y,2\n"), PAIR, columns={"item": ""})
    assert (demand.items, demand.reads.tolist()) == (None, [[7, 0]])


def test_a_count_under_an_unknown_name_is_not_taken_for_one_read(save):
    with pytest.raises(InputError, match=r"'hits' is none of .* reads = 3"):
        read_demand_table(save("time,node,hits\n1,a,50\n"), PAIR)


def test_an_item_s_size_in_a_log_is_its_largest(save):
    demand = read_demand_table(save("time,node,url,size\n1,a,/x,0\n2,a,/x,7\n3,b,/x,5\n"), PAIR)
    assert (demand.reads.tolist(), demand.size.tolist()) == ([[2, 1]], [7])


def test_the_repeated_hour_of_a_local_log_stays_in_order(save):
    log = read_requests(save("time,node\n2025-10-26 02:50,a\n2025-10-26 02:05,b\n2025-10-26 03:00,a\n"))
    assert (log.times.tolist(), log.nodes) == ([0, 900, 4200], ("a", "b", "a"))
