"""A caching node in plain Python: cachefleet run --program "python3 node.py"

Servers flood routes. A read goes hop by hop towards the server, until it meets a copy. Each node on the way
back keeps a copy until `ttl` ticks after the value left the server. node.js is the same, line for line.
"""

import json
import sys

ADVERTISE, RETRY = 100, 20


class Node:
    def __init__(self, start: dict) -> None:
        self.id, self.serves, self.capacity = start["node"], start["serves"], start["capacity"]
        self.ttl = start["settings"].get("ttl", 100)
        self.originals = start["disk"] or {}
        self.copies = {}  # by item, the oldest first
        self.routes = {}  # by item: the flood that we heard last, and from whom first
        self.waiting = {}  # by item: our own reads, the neighbours that asked, and when to ask again
        self.advertise_at = start["tick"]

    def handle(self, line: dict) -> dict:
        """The reply to one line."""
        self.tick = tick = line["tick"]
        self.reply = {"send": [], "answer": []}
        before = list(self.copies)
        self.copies = {item: data for item, data in self.copies.items() if data["expires"] > tick}
        for write in line.get("writes", []):
            self.originals[write["item"]] = {"version": write["version"], "value": write["value"]}
            self.reply["disk"] = self.originals
        for read in line.get("reads", []):
            self.wait_for(read["item"])["reads"].append(read["id"])
        for message in line.get("messages", []):
            self.hear(message["from"], message["body"])
        if self.serves and tick >= self.advertise_at:
            self.advertise_at = tick + ADVERTISE
            self.reply["wake"] = self.advertise_at
            for item in self.serves:
                self.reply["send"].append({"body": {"kind": "Route", "item": item, "flood": tick}})
        for item in list(self.waiting):
            self.serve(item)
        self.reply["hold"] = [item for item in self.copies if item not in before]
        self.reply["drop"] = [item for item in before if item not in self.copies]
        return self.reply

    def wait_for(self, item: str) -> dict:
        return self.waiting.setdefault(item, {"reads": [], "askers": [], "retry": 0})

    def hear(self, sender: str, body: dict) -> None:
        item = body["item"]
        if body["kind"] == "Route":
            if item not in self.serves and body["flood"] > self.routes.get(item, {"flood": -1})["flood"]:
                self.routes[item] = {"flood": body["flood"], "via": sender}
                self.reply["send"].append({"body": body})
        elif body["kind"] == "Fetch":
            if sender not in (askers := self.wait_for(item)["askers"]):
                askers.append(sender)
        elif item in self.waiting and body["expires"] > self.tick:
            self.deliver(body)
            self.copies[item] = body
            if self.capacity is not None and len(self.copies) > self.capacity:
                del self.copies[next(iter(self.copies))]

    def serve(self, item: str) -> None:
        waiting, data = self.waiting[item], self.copies.get(item)
        if item in self.originals:
            data = {"kind": "Data", "item": item, "expires": self.tick + self.ttl, **self.originals[item]}
        if data:
            self.deliver({**data, "from": self.id})
        elif item in self.routes and self.tick >= waiting["retry"]:
            fetch = {"kind": "Fetch", "item": item}
            self.reply["send"].append({"to": self.routes[item]["via"], "body": fetch, "serving": True})
            waiting["retry"] = self.tick + RETRY
            self.reply.setdefault("wake", waiting["retry"])

    def deliver(self, data: dict) -> None:
        waiting = self.waiting.pop(data["item"])
        for read in waiting["reads"]:
            answer = {"id": read, "version": data["version"], "value": data["value"], "from": data["from"]}
            self.reply["answer"].append(answer)
        for asker in waiting["askers"]:
            self.reply["send"].append({"to": asker, "body": data, "serving": True})


if __name__ == "__main__":
    for text in sys.stdin:
        line = json.loads(text)
        if line["type"] == "start":
            node = Node(line)
        print(json.dumps(node.handle(line)), flush=True)
