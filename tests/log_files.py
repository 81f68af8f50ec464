"""The temperatures of an attic and a cellar, a minute apart, as each program exports them."""

import json

T0, T1 = "2025-03-01T10:00:00Z", "2025-03-01T10:01:00Z"
UNIX = {T0: 1740823200, T1: 1740823260}
ROWS = [(T0, "attic", 20.5), (T0, "cellar", 12), (T1, "attic", 21), (T1, "cellar", -1.25)]
ROOMS = {room: [row for row in ROWS if row[1] == room] for room in ("attic", "cellar")}


def each(form, rows=ROWS):
    return "".join(form.format(t=t, unix=UNIX[t], room=room, v=v) + "\n" for t, room, v in rows)


def _flux_table(room):
    return (
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
        "#default,mean,,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement,room\n"
    ) + each(f",,0,{T0},{T1}" + ",{t},{v},temp,climate,{room}", ROOMS[room])


def _states(room):
    first, second = ({"state": str(v), "last_changed": t} for t, _, v in ROOMS[room])
    return [first | {"entity_id": f"sensor.{room}", "attributes": {"friendly_name": room}}, second]


PLAIN = ("attic", "cellar")
TOPICS = ("home/attic/temp", "home/cellar/temp")
ENTITIES = ("sensor.attic", "sensor.cellar")
LOGS = {
    "Flux, a table for each series": (PLAIN, _flux_table("attic") + "\n" + _flux_table("cellar")),
    "Flux without annotations": (
        PLAIN,
        ",result,table,_time,_value,_field,room\n" + each(",_result,0,{t},{v},temp,{room}"),
    ),
    "Flux, pivoted": (
        ("attic/temp", "cellar/temp"),
        "#group,false,false,false,true,false,false\n#datatype,string,long,dateTime:RFC3339,string,double,long\n"
        ",result,table,_time,room,temp,rssi\n" + each(",,0,{t},{room},{v},-70"),
    ),
    "CSV for influx write": (
        PLAIN,
        "#datatype measurement,tag,double,dateTime:RFC3339\nm,room,temp,time\n" + each("air,{room},{v},{t}"),
    ),
    "InfluxDB 1 as CSV": (
        ("air/room=attic", "air/room=cellar"),
        "name,tags,time,temp\n" + each("air,room={room},{unix}000000000,{v}"),
    ),
    "InfluxDB 1 as JSON": (
        PLAIN,
        json.dumps(
            {
                "results": [
                    {
                        "series": [
                            {"name": "air", "columns": ["time", "room", "temp"], "values": ROWS},
                        ]
                    }
                ]
            }
        ),
    ),
    "line protocol": (
        PLAIN,
        "# DDL\nCREATE DATABASE home\n# DML\n"
        + each(r'air\ quality,floor=1,room={room} temp={v},note="a, b=c",ok=t {unix}000000000'),
    ),
    "line protocol with a node and integers": (
        ("attic/temp", "cellar/temp"),
        each("air,node={room} temp={v},rssi=-70i {unix}"),
    ),
    "Home Assistant's CSV": (
        ENTITIES,
        "entity_id,state,last_changed,current_temperature\n"
        + each("sensor.{room},{v},{t},")
        + f"binary_sensor.door,on,{T0},\nclimate.hall,heat,{T0},19\nsensor.attic,unavailable,{T1},\n",
    ),
    "Home Assistant's history": (ENTITIES, json.dumps([_states("attic"), _states("cellar")])),
    "Home Assistant's compressed history": (
        ENTITIES,
        json.dumps({f"sensor.{r}": [{"s": str(v), "lu": UNIX[t]} for t, _, v in ROOMS[r]] for r in ROOMS}),
    ),
    "mosquitto_sub with ISO times": (
        TOPICS,
        each("{t} home/{room}/temp {v}").replace("Z", "+0100") + f"{T1} home/attic/status not online\n",
    ),
    "mosquitto_sub with Unix times": (TOPICS, each("{unix}.123456789 home/{room}/temp {v}")),
    "a date and a time in brackets": (
        TOPICS,
        each("[{t}] home/{room}/temp {v}").replace("T", " ").replace("Z", ""),
    ),
    "commas and no header": (TOPICS, each("{t},home/{room}/temp,{v}") + f"{T1},home/attic/status,online\n"),
    "JSON payloads": (
        ("z2m/attic one/temp", "z2m/cellar one/temp"),
        each('{t} z2m/{room} one {{"temp": {v}, "linkquality": 80, "last_seen": {unix}, "state": "ON"}}'),
    ),
    "JSON payloads that name their sender": (
        ("all/attic", "all/cellar"),
        "time,topic,payload\n" + each('{t},all,{{"device": "{room}", "value": {v}, "seq": 4}}'),
    ),
    "JSON payloads in quotes": (
        TOPICS,
        "time,topic,qos,message\n" + each('{t},home/{room}/temp,0,"{{""AM2301"": {{""T"": {v}}}}}"'),
    ),
    "mosquitto_sub as JSON": (
        TOPICS,
        each(
            '{{"tst":"{t}+0000","topic":"home/{room}/temp","qos":0,"retain":0,"payloadlen":4,"payload":"{v}"}}'
        ),
    ),
    "a list of records": (PLAIN, json.dumps({"data": [{"ts": t, "node": r, "temp": v} for t, r, v in ROWS]})),
    "ThingSpeak's JSON": (
        ("field1", "field2"),
        json.dumps(
            {
                "channel": {"id": 9, "latitude": "51.5", "field1": "Attic", "field2": "Cellar"},
                "feeds": [
                    {"created_at": T0, "entry_id": 1, "field1": "20.5", "field2": "12\r\n", "field3": None},
                    {"created_at": T1, "entry_id": 2, "field1": "21", "field2": "-1.25", "field3": None},
                ],
            }
        ),
    ),
    "ThingSpeak in India": (
        ("field1", "field2"),
        "created_at,entry_id,field1,field2,field3,latitude,longitude,elevation,status\n"
        "2025-03-01 10:00:00 IST,7,20.5,12,,,,,up\n2025-03-01 10:01:00 IST,9,21,-1.25,,,,,\n",
    ),
}
