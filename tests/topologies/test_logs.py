"""Readings as programs export them: every series is kept apart, and nothing else becomes one."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from log_files import LOGS

from cachefleet.topologies import InputError, read_readings


def values(readings):
    return {name: each.values.tolist() for name, each in readings.series.items()}


@pytest.mark.parametrize("kind", LOGS)
def test_every_export_gives_the_same_two_series(save, kind):
    names, text = LOGS[kind]
    series = read_readings(save(text)).series
    others = [name for name in series if name not in names]
    assert all(name.endswith(("/rssi", "/linkquality")) for name in others), list(series)
    assert [series[name].values.tolist() for name in names] == [[20.5, 21], [12, -1.25]]
    assert [series[name].times.tolist() for name in names] == [[0, 60], [0, 60]]


def test_messages_without_times_have_those_of_their_payloads(save):
    text = 'p/S {"Time":"2025-03-01T10:00:00","T":1}\np/LWT Online\np/S {"Time":"2025-03-01T10:05:00","T":2}'
    assert read_readings(save(text)).series["p/S"].times.tolist() == [0, 300]


def test_messages_without_times_are_a_second_apart(save):
    readings = read_readings(save("a/t 1\nb/t 5\na/lwt (null)\na/t 2\n"))
    assert values(readings) == {"a/t": [1, 2], "b/t": [5]}
    assert "no times" in readings.notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,node,type,value\n0,a,t,1\n1,a,h,5\n9,a,t,2\n", {"a/t": [1, 2], "a/h": [5]}),
        ("time,node,what,value\n0,a,t,1\n0,a,h,5\n9,a,t,2\n", {"a/t": [1, 2], "a/h": [5]}),
        ("time,what,value\n0,t,1\n1,h,5\n8,t,2\n9,h,6\n", {"h": [5, 6], "t": [1, 2]}),
        ("time,what,value\n0,t,1\n8,t,2\n1,h,5\n9,h,6\n", {"h": [5, 6], "t": [1, 2]}),
        ("time,node,channel,value\n0,a,1,1\n0,a,2,5\n9,a,1,2\n", {"a/1": [1, 2], "a/2": [5]}),
        ("time,node,channel,value\n0,a,11,1\n5,a,12,2\n", {"a": [1, 2]}),
        ("time,device,sensor,value\n0,a,t,1\n1,b,t,5\n2,b,h,7\n", {"a/t": [1], "b/t": [5], "b/h": [7]}),
        (
            "time,node,was,value\n0,a,high,1\n0,a,low,5\n0,b,high,2\n",
            {"a/high": [1], "a/low": [5], "b/high": [2]},
        ),
        ("time,zone,value\n2025-10-26 02:45,CEST,1\n2025-10-26 02:00,CET,2\n", {"value": [1, 2]}),
        (
            "time,value\n" + "".join(f"2025-10-26 0{t},{t[0]}\n" for t in ("2:45", "3:00", "2:15", "2:30")),
            {"value": [2, 3, 2, 2]},
        ),
        ("readingId,time,gps_lat,gps_lon,gps_alt,pm25\n1,0,47,8,400,5\n2,9,48,9,410,6\n", {"pm25": [5, 6]}),
        ("time,node,metric,unit,value\n0,a,t,C,1\n0,a,h,%,5\n", {"a/t": [1], "a/h": [5]}),
        ("time,node,metric,value\n0,a,t,1\n0,b,t,5\n", {"a": [1], "b": [5]}),
        ("time,device,topic,value\n0,a,x/t,1\n1,a,x/h,5\n", {"x/h": [5], "x/t": [1]}),
        ("time,node,status,value\n0,a,ok,1\n1,a,late,2\n2,a,ok,3\n3,a,late,4\n", {"a": [1, 2, 3, 4]}),
        ("time,node,sky,value\n0,a,sun,1\n1,a,sun,2\n2,a,rain,3\n3,a,rain,4\n", {"a": [1, 2, 3, 4]}),
        ("time,state,temp\n0,on,1\n1,off,2\n", {"temp": [1, 2]}),
        ("time,node,lat,lon,battery,humidity\n0,a,47,8,3.1,55\n", {"a": [55]}),
        ("time,node,rssi\n0,a,-70\n", {"a": [-70]}),
        ("id,time,temp,rh\n1,0,20,50\n2,9,21,51\n", {"rh": [50, 51], "temp": [20, 21]}),
        ("No.,time,x,y,temp\n1,0,3,4,20\n2,9,3,4,21\n", {"temp": [20, 21]}),
        ("Unnamed: 0,time,x,y\n0,0,3,4\n1,9,2,5\n", {"x": [3, 2], "y": [4, 5]}),
        ("date,timestamp,unixtime,altitude\n2025-03-01,10:00,1740823200,410\n", {"altitude": [410]}),
    ],
)
def test_a_column_tells_series_apart_only_if_its_name_or_its_rows_show_it(save, text, expected):
    assert values(read_readings(save(text))) == expected


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("time,node,humidity,light\n0,a,55,7\n", {"columns": {"value": "light"}}, {"a": [7]}),
        ("time,node,humidity,light\n0,a,55,7\n", {"measure": "Light"}, {"a": [7]}),
        (
            "time,node,depth,value\n0,a,5,1\n0,a,9,2\n1,a,5,3\n1,a,9,4\n",
            {"columns": {"series": "depth"}},
            {"a/5": [1, 3], "a/9": [2, 4]},
        ),
        ("time,lat,lon\n0,47,8\n", {"columns": {"value": "lat"}}, {"lat": [47]}),
    ],
)
def test_doubt_about_the_reading_is_refused_with_the_key_that_settles_it(save, text, keys, expected):
    with pytest.raises(InputError, match="columns = "):
        read_readings(save(text))
    assert values(read_readings(save(text), **keys)) == expected


def test_a_measure_keeps_its_series_and_leaves_their_nodes_as_names(save):
    path = save("time,node,metric,value\n0,a,temp,1\n0,a,rh,50\n0,b,temp,2\n")
    assert values(read_readings(path, measure="temp")) == {"a": [1], "b": [2]}
    with pytest.raises(InputError, match=r"measure is 'light'.*'a/temp'"):
        read_readings(path, measure="light")
    assert list(read_readings(save("0 x/a/temp 1\n0 x/a/temp2 5\n"), measure="temp").series) == ["x/a/temp"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("air,room=a temp=1 1740823200\nair,room=a temp=2\n", "line 2: .* timestamp"),
        ("#datatype,string,string\n,error,reference\n,out of memory,\n", "line 3: the query failed"),
        ('[{"time": 1, "value": 2}, {"time": 2, "value": "warm"}]', "record 2: 'value' is 'warm'"),
        ('{"time": 1, "value": 2}\n{"time": 2, "value": ', "line 2: this is not valid JSON"),
        ("0 a/t 1\n1 a/t 2\nConnection lost\n", "line 3: found 'Connection lost'"),
        ("time,topic,payload\n0,a/t,1\n1,b/t,21 °C\n", "line 3: 'payload' is '21 °C'"),
    ],
)
def test_a_damaged_log_is_refused_with_its_place(save, text, message):
    with pytest.raises(InputError, match=message):
        read_readings(save(text))


@pytest.mark.parametrize("minutes", [10, 30, 60])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2025-10-25"),
        ("America/Chicago", "2024-11-02"),
        ("Australia/Sydney", "2025-04-05"),
        ("America/Sao_Paulo", "2019-02-16"),
        ("America/Asuncion", "2024-03-23"),
        ("Asia/Tehran", "2022-09-21"),
        ("Africa/Cairo", "2024-10-31"),
        ("America/Nuuk", "2022-10-29"),
    ],
)
@pytest.mark.parametrize("order", ["by time", "by node", "newest first"])
def test_the_hour_that_repeats_when_clocks_go_back_is_kept_in_order(save, minutes, zone, day, order):
    start = datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC)
    steps = range(24 * 60 // minutes)
    local = [(start + timedelta(minutes=minutes * step)).astimezone(ZoneInfo(zone)) for step in steps]
    rows = [(node, f"{local[step]:%Y-%m-%d %H:%M},{node},{step}\n") for step in steps for node in "ab"]
    rows = {"by time": rows, "by node": sorted(rows, key=lambda row: row[0]), "newest first": rows[::-1]}[
        order
    ]
    readings = read_readings(save("time,node,value\n" + "".join(line for _, line in rows)))
    for series in readings.series.values():
        assert series.values.tolist() == list(steps)
        assert series.times.tolist() == [60 * minutes * step for step in steps]
    assert "the clocks went back" in readings.notes[0]


@pytest.mark.parametrize(
    "stamps",
    [
        ["2025-06-01 02:30", "2025-06-01 02:45", "2025-06-01 02:00"],
        ["2025-10-26 14:30", "2025-10-26 14:45", "2025-10-26 14:00"],
        ["2025-10-26 02:30Z", "2025-10-26 02:45Z", "2025-10-26 02:00Z"],
        [f"2025-10-26 {time}" for time in ("02:45", "02:50", "02:55", "02:00", "03:00", "03:05")],
    ],
)
def test_a_row_that_is_only_late_is_not_taken_for_the_end_of_summer_time(save, stamps):
    readings = read_readings(save("time,value\n" + "".join(f"{stamp},1\n" for stamp in stamps)))
    assert readings.notes == ("put 1 reading back in order of time",)


def test_summer_and_winter_abbreviations_tell_each_other(save):
    text = "time,value\n2025-10-26 01:30:00 BST,1\n2025-10-26 01:00:00 GMT,2\n"
    assert read_readings(save(text)).series["value"].times.tolist() == [0, 1800]


def test_rows_that_a_spreadsheet_saved_as_one_cell_each_are_cut_at_their_commas(save):
    rows = ["entity_id,state,last_changed", "sensor.t,5.5,2025-01-01T00:00Z", "sensor.t,6,2025-01-01T00:20Z"]
    readings = read_readings(save("".join(f'"{row}"\n' for row in rows)))
    assert readings.series["sensor.t"].values.tolist() == [5.5, 6]
