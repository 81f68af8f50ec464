"""One node as an MQTT client, with the logic of node.py. It serves run after run, until Ctrl-C.

python3 client.py localhost 1883 4 &
cachefleet run --program "python3 node.py" --external 4 --broker mqtt://localhost:1883
"""

import json
import sys
from contextlib import suppress

from node import Node
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage

if len(sys.argv) not in (4, 5):
    sys.exit("usage: client.py HOST PORT NODE [FLEET]")
host, port, name, fleet = [*sys.argv[1:], "default"][:4]
level = "".join(f"%{ord(letter):02X}" if letter in "/+#%" else letter for letter in name)
topic = f"cachefleet/{fleet}/nodes/{level}"
node = last_line = last_reply = None


def on_message(client: Client, _data: object, message: MQTTMessage) -> None:
    global node, last_line, last_reply
    # A repeat gets the same reply, and must not step the node a second time.
    if message.payload != last_line:
        line = json.loads(message.payload)
        if line["type"] == "start":
            node = Node(line)
        if node is None:
            return
        last_line, last_reply = message.payload, json.dumps(node.handle(line) | {"seq": line["seq"]})
    client.publish(f"{topic}/out", last_reply)


client = Client(CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe(f"{topic}/in")
client.on_message = on_message
client.connect_async(host, int(port))
with suppress(KeyboardInterrupt):
    client.loop_forever(retry_first_connection=True)
