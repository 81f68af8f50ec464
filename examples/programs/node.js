// A caching node in JavaScript: cachefleet run --program "node node.js"
//
// Servers flood routes. A read goes hop by hop towards the server, until it meets a copy. Each node on the way
// back keeps a copy until `ttl` ticks after the value left the server. node.py is the same, line for line.

const ADVERTISE = 100, RETRY = 20;

class Node {
  constructor(start) {
    this.id = start.node;
    this.serves = start.serves;
    this.capacity = start.capacity ?? Infinity;
    this.ttl = start.settings.ttl ?? 100;
    this.originals = new Map(Object.entries(start.disk ?? {}));
    this.copies = new Map(); // by item, the oldest first
    this.routes = new Map(); // by item: the flood that we heard last, and from whom first
    this.waiting = new Map(); // by item: our own reads, the neighbours that asked, and when to ask again
    this.advertiseAt = start.tick;
  }

  // The reply to one line.
  handle({ tick, writes = [], reads = [], messages = [] }) {
    this.tick = tick;
    this.reply = { send: [], answer: [] };
    const before = [...this.copies.keys()];
    this.copies = new Map([...this.copies].filter(([, data]) => data.expires > tick));
    for (const { item, version, value } of writes) {
      this.originals.set(item, { version, value });
      this.reply.disk = Object.fromEntries(this.originals);
    }
    for (const read of reads) this.waitFor(read.item).reads.push(read.id);
    for (const message of messages) this.hear(message.from, message.body);
    if (this.serves.length && tick >= this.advertiseAt) {
      this.advertiseAt = tick + ADVERTISE;
      this.reply.wake = this.advertiseAt;
      for (const item of this.serves) this.reply.send.push({ body: { kind: "Route", item, flood: tick } });
    }
    for (const item of [...this.waiting.keys()]) this.serve(item);
    this.reply.hold = [...this.copies.keys()].filter((item) => !before.includes(item));
    this.reply.drop = before.filter((item) => !this.copies.has(item));
    return this.reply;
  }

  waitFor(item) {
    if (!this.waiting.has(item)) this.waiting.set(item, { reads: [], askers: new Set(), retry: 0 });
    return this.waiting.get(item);
  }

  hear(sender, body) {
    const item = body.item;
    if (body.kind === "Route") {
      if (!this.serves.includes(item) && body.flood > (this.routes.get(item)?.flood ?? -1)) {
        this.routes.set(item, { flood: body.flood, via: sender });
        this.reply.send.push({ body });
      }
    } else if (body.kind === "Fetch") {
      this.waitFor(item).askers.add(sender);
    } else if (this.waiting.has(item) && body.expires > this.tick) {
      this.deliver(body);
      this.copies.set(item, body);
      if (this.copies.size > this.capacity) this.copies.delete(this.copies.keys().next().value);
    }
  }

  serve(item) {
    const waiting = this.waiting.get(item);
    let data = this.copies.get(item);
    if (this.originals.has(item)) {
      data = { kind: "Data", item, expires: this.tick + this.ttl, ...this.originals.get(item) };
    }
    if (data) {
      this.deliver({ ...data, from: this.id });
    } else if (this.routes.has(item) && this.tick >= waiting.retry) {
      const fetch = { kind: "Fetch", item };
      this.reply.send.push({ to: this.routes.get(item).via, body: fetch, serving: true });
      waiting.retry = this.tick + RETRY;
      this.reply.wake ??= waiting.retry;
    }
  }

  deliver(data) {
    const { reads, askers } = this.waiting.get(data.item);
    this.waiting.delete(data.item);
    for (const id of reads) {
      this.reply.answer.push({ id, version: data.version, value: data.value, from: data.from });
    }
    for (const to of askers) this.reply.send.push({ to, body: data, serving: true });
  }
}

let node;
require("readline").createInterface({ input: process.stdin }).on("line", (text) => {
  const line = JSON.parse(text);
  if (line.type === "start") node = new Node(line);
  console.log(JSON.stringify(node.handle(line)));
});
