// Draws a scene on a canvas. maps.py draws the same picture for the export.

const MOST_LINKS_DRAWN = 15000;
const MOST_NAMES_DRAWN = 80;
const MOST_ITEM_COLOURS = 5;
const MARGIN = 20;

// What all maps share: the part of the network in view, the node and the item that are chosen.
class Viewpoint {
  constructor(steps, changed) {
    const moved = steps.flatMap((step) => step.moved ?? []);
    const along = (side) => extent([...network.points.filter((_, at) => at % 2 === side), ...moved.map((move) => move[side + 1])]);
    const [[left, right], [bottom, top]] = [along(0), along(1)];
    Object.assign(this, { changed, node: null, item: null, width: right - left, height: top - bottom });
    this.middle = [(left + right) / 2, (bottom + top) / 2];
    [this.zoom, this.centre] = [1, this.middle];
  }

  zoomBy(factor, about = this.centre) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), 4096);
    const centre = about.map((at, side) => at + ((this.centre[side] - at) * this.zoom) / zoom);
    this.set({ zoom, centre: zoom === 1 ? this.middle : centre });
  }

  set(changes) {
    Object.assign(this, changes);
    this.changed();
  }
}

const PENS = {
  disc(pen, x, y, radius) {
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  },
  diamond(pen, x, y, radius) {
    pen.moveTo(x, y - radius);
    for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0]]) pen.lineTo(x + dx * radius, y + dy * radius);
    pen.closePath();
  },
  cross(pen, x, y, radius) {
    for (const side of [-radius, radius]) {
      pen.moveTo(x - radius, y - side);
      pen.lineTo(x + radius, y + side);
    }
  },
};

// How each kind of node looks, where a plain one has this radius.
function looks(radius, colour) {
  return {
    other: { shape: "disc", radius: radius * 0.8, fill: palette.pale },
    reader: { shape: "disc", radius, fill: palette.grey },
    fresh: { shape: "disc", radius: radius * 2.4 + 1.5, fill: `${palette.sky}66` },
    cache: { shape: "disc", radius: radius * 1.45 + 0.6, fill: colour, stroke: "#fff", width: Math.min(radius / 3, 1) },
    cutOff: { shape: "disc", radius: radius * 1.1, fill: "#fff", stroke: palette.fault, width: Math.min(radius / 2, 1.4) },
    down: { shape: "cross", radius: radius + 0.6, stroke: palette.fault, width: Math.min(radius / 2 + 0.4, 2) },
    server: { shape: "diamond", radius: Math.max(radius * 2.3, 8), fill: palette.ink, stroke: "#fff", width: 1.5 },
    chosen: { shape: "disc", radius: radius * 2 + 6, stroke: palette.ink, width: 2 },
  };
}

function stamp(pen, look, places) {
  Object.assign(pen, { fillStyle: look.fill, strokeStyle: look.stroke, lineWidth: look.width });
  // One path of thousands of shapes is far slower to fill than thousands of paths.
  for (const [x, y] of places) {
    pen.beginPath();
    PENS[look.shape](pen, x, y, look.radius);
    if (look.fill) pen.fill();
    if (look.stroke) pen.stroke();
  }
}

function penFor(canvas, width, height) {
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

function rampColour(fraction) {
  const at = Math.min(fraction, 0.9999) * (palette.ramp.length - 1);
  const channel = (stop, start) => parseInt(palette.ramp[stop].slice(start, start + 2), 16);
  const mixed = (start) => channel(Math.floor(at), start) * (1 - (at % 1)) + channel(Math.floor(at) + 1, start) * (at % 1);
  return `rgb(${[1, 3, 5].map(mixed).join()})`;
}

const colouredByItem = (item) => item === null && network.items.length > 1 && network.items.length <= MOST_ITEM_COLOURS;
const sizedByCopies = (item) => item === null && network.items.length > MOST_ITEM_COLOURS;

class NetworkMap {
  // With `heat`, nodes are coloured by its column, and not by their part in the placement.
  constructor(scene, viewpoint, { title, colour, heat = null, tallest = 560 }) {
    Object.assign(this, { scene, viewpoint, colour, heat, tallest });
    this.canvas = html("canvas", { class: "map", role: "img", "aria-label": title });
    this.listen();
  }

  place(node) {
    const [{ points }, { centre }] = [this.scene, this.viewpoint];
    return [this.width / 2 + (points[2 * node] - centre[0]) * this.scale, this.height / 2 - (points[2 * node + 1] - centre[1]) * this.scale];
  }

  draw() {
    const { scene, viewpoint, canvas } = this;
    const width = (this.width = canvas.clientWidth);
    const shape = viewpoint.height / (viewpoint.width || 1);
    const height = (this.height = Math.round(Math.min(Math.max(width * Math.min(shape, 1.2), 300), this.tallest)));
    canvas.style.height = `${height}px`;
    const fit = Math.min((width - 2 * MARGIN) / viewpoint.width, (height - 2 * MARGIN) / viewpoint.height, 1);
    this.scale = fit * viewpoint.zoom;
    this.pen = penFor(canvas, width, height);
    this.places = network.names.map((_, node) => this.place(node));
    const seen = this.places.map(([x, y]) => x > -5 && x < width + 5 && y > -5 && y < height + 5);
    const nodes = [...seen.keys()].filter((node) => seen[node]);
    const radius = Math.min(Math.max(0.13 * Math.sqrt((width * height) / (nodes.length || 1)), 1.1), 4.5);
    const look = looks(radius, this.colour);
    this.drawLinks(seen);
    if (viewpoint.node !== null) {
      this.segments(scene.neighbours(viewpoint.node).map((other) => [viewpoint.node, other]), palette.ink, 0.8, 0.6);
    }
    const live = nodes.filter((node) => !scene.down.has(node));
    if (this.heat) this.drawHeat(live, radius);
    else this.drawPlacement(live, look, radius);
    this.mark(look.down, [...scene.down]);
    if (nodes.length <= MOST_NAMES_DRAWN) this.drawNames(nodes, radius);
    if (viewpoint.node !== null) this.mark(look.chosen, [viewpoint.node]);
  }

  mark(look, nodes) {
    stamp(this.pen, look, nodes.map((node) => this.places[node]));
  }

  segments(links, colour, width, opacity = 1, dashes = []) {
    const { pen, places } = this;
    pen.save();
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
    pen.setLineDash(dashes);
    for (const [one, other] of links) {
      pen.beginPath();
      pen.moveTo(...places[one]);
      pen.lineTo(...places[other]);
      pen.stroke();
    }
    pen.restore();
  }

  drawLinks(seen) {
    const [working, cut] = [[], []];
    // A link that was lost because its end moved away is no fault worth showing.
    const moved = (node) => this.scene.points[2 * node] !== network.points[2 * node];
    this.scene.eachLink((one, other, lost) => {
      const list = lost ? cut : working;
      if ((seen[one] || seen[other]) && list.length <= MOST_LINKS_DRAWN && !(lost && (moved(one) || moved(other)))) list.push([one, other]);
    });
    const opacity = (count) => Math.min(Math.max(9 / Math.sqrt(count), 0.05), 0.45);
    if (working.length <= MOST_LINKS_DRAWN) this.segments(working, palette.grey, 0.7, opacity(working.length));
    if (cut.length <= MOST_LINKS_DRAWN) this.segments(cut, palette.fault, 1, opacity(cut.length) * 1.5, [3, 3]);
  }

  drawHeat(nodes, radius) {
    const { values, label } = this.heat.column;
    const [least, most] = extent(values);
    const known = nodes.filter((node) => values[node] !== null).sort((one, other) => values[one] - values[other]);
    for (const node of known) {
      const fraction = (values[node] - least) / (most - least || 1);
      const size = radius * 1.3 + 0.4 + fraction * Math.max(radius * 0.7, 2);
      this.mark({ shape: "disc", radius: size, fill: rampColour(fraction) }, [node]);
    }
    this.describe = (node) => `\n${label}: ${number(values[node])}`;
  }

  drawPlacement(nodes, look, radius) {
    const { scene, pen, viewpoint: { item } } = this;
    const shown = (each) => item === null || each === item;
    const colourOf = (each) => (colouredByItem(item) ? palette.series[each] : this.colour);
    const reached = nodes.filter((node) => !scene.cutOff.has(node));
    this.mark(look.other, reached.filter((node) => !READERS.has(node)));
    this.mark(look.reader, reached.filter((node) => READERS.has(node)));
    this.mark(look.cutOff, nodes.filter((node) => scene.cutOff.has(node)));
    if (scene.step < scene.steps.length - 1) {
      this.mark(look.fresh, scene.fresh.filter(([each]) => shown(each)).map(([, node]) => node));
    }
    // The trees of a whole catalogue would cover every link.
    for (const [each, ...link] of sizedByCopies(item) ? [] : scene.tree) {
      if (shown(each)) this.segments([link], colourOf(each), Math.min(radius * 0.45 + 0.5, 2.2), 0.85);
    }
    const servers = network.servers.map((node, each) => ({ node, each })).filter(({ node, each }) => shown(each) && !scene.down.has(node));
    const count = (node) => scene.held.get(node)?.length ?? 0;
    const fullest = extent(nodes.filter((node) => !SERVERS.has(node)).map(count))[1] || 1;
    const size = (node) => (sizedByCopies(item) ? 0.55 + 0.85 * Math.sqrt(Math.min(count(node) / fullest, 1)) : 1);
    if (network.items.length > 1) this.describe = (node) => `\nCopies: ${number(count(node))}`;
    for (const node of nodes) {
      const items = (scene.held.get(node) ?? []).filter(shown);
      if (!items.length || (sizedByCopies(item) && SERVERS.has(node))) continue;
      this.mark({ ...look.cache, radius: look.cache.radius * size(node), fill: colourOf(items[0]) }, [node]);
      (colouredByItem(item) ? items : []).forEach((each, slice) => {
        pen.beginPath();
        pen.moveTo(...this.places[node]);
        pen.arc(...this.places[node], look.cache.radius, ...[slice, slice + 1].map((edge) => (2 * Math.PI * edge) / items.length));
        pen.fillStyle = colourOf(each);
        pen.fill();
      });
    }
    for (const { node, each } of new Map(servers.map((server) => [server.node, server])).values()) {
      const alone = colouredByItem(item) && network.servers.indexOf(node) === network.servers.lastIndexOf(node);
      this.mark(alone ? { ...look.server, fill: colourOf(each), stroke: palette.ink } : look.server, [node]);
    }
  }

  drawNames(nodes, radius) {
    const { pen } = this;
    const taken = [];
    Object.assign(pen, { font: "10px system-ui, sans-serif", fillStyle: palette.ink, strokeStyle: "#fafbfc", lineWidth: 2.5, lineJoin: "round" });
    for (const node of nodes) {
      const name = brief(network.names[node], 16);
      const { width } = pen.measureText(name);
      const x = Math.min(this.places[node][0] + radius + 2, this.width - width - 1);
      const y = this.places[node][1] - radius - 2;
      if (taken.some((box) => Math.abs(box.y - y) < 10 && x < box.x + box.width && box.x < x + width)) continue;
      taken.push({ x, y, width });
      pen.strokeText(name, x, y);
      pen.fillText(name, x, y);
    }
  }

  nodeAt({ offsetX, offsetY }) {
    let [best, least] = [null, 16];
    this.places?.forEach(([x, y], node) => {
      const gap = Math.hypot(x - offsetX, y - offsetY);
      if (gap < least) [best, least] = [node, gap];
    });
    return best;
  }

  listen() {
    const { canvas, viewpoint } = this;
    let [grip, dragged] = [null, false];
    const pointAt = ({ offsetX, offsetY }) => [
      viewpoint.centre[0] + (offsetX - this.width / 2) / this.scale,
      viewpoint.centre[1] - (offsetY - this.height / 2) / this.scale,
    ];
    canvas.onpointerdown = (event) => ([grip, dragged] = [{ event, point: pointAt(event) }, false]);
    canvas.onpointermove = (event) => {
      if (event.buttons && grip && viewpoint.zoom > 1) {
        dragged ||= Math.hypot(event.clientX - grip.event.clientX, event.clientY - grip.event.clientY) > 4;
        const now = pointAt(event);
        if (dragged) viewpoint.set({ centre: viewpoint.centre.map((at, side) => at + grip.point[side] - now[side]) });
      }
      const node = event.buttons ? null : this.nodeAt(event);
      canvas.style.cursor = node !== null ? "pointer" : viewpoint.zoom > 1 ? "grab" : "";
      showTip(event, node === null ? "" : `Node ${network.names[node]}${this.describe?.(node) ?? ""}`);
    };
    canvas.onpointerleave = (event) => showTip(event, "");
    canvas.onclick = (event) => dragged || viewpoint.set({ node: this.nodeAt(event) });
    canvas.ondblclick = (event) => viewpoint.zoomBy(2, pointAt(event));
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      viewpoint.zoomBy(Math.exp(-Math.max(Math.min(event.deltaY, 40), -40) / 100), pointAt(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }
}

// The legend of a view's maps: only what some step of it shows.
function mapKey({ panel, reference }, item) {
  const ever = (name) => panel.steps.some((step) => step[name]);
  const treed = [panel, reference].find((each) => each?.steps.some((step) => step.tree));
  const look = looks(3.2, panel.colour);
  const entry = (text, ...marks) => {
    const canvas = html("canvas");
    const pen = penFor(canvas, 20, 16);
    marks.forEach((mark, at) => stamp(pen, mark, [[10 + 9 * at - 4.5 * (marks.length - 1), 8]]));
    return html("span", {}, canvas, text);
  };
  const stroke = (text, colour, more) => html("span", {}, svg("svg", {}, line(0, 8, 20, 8, colour, { "stroke-width": 2, ...more })), text);
  const caches = colouredByItem(item)
    ? network.items.map((name, each) => entry(`copy of ${brief(name, 24)}`, { ...look.cache, fill: palette.series[each] }))
    : [ever("copies") && entry(sizedByCopies(item) ? "cache, larger with more copies" : "cache", ...[panel, reference].filter(Boolean).map(({ colour }) => ({ ...look.cache, fill: colour })))];
  return [
    SERVERS.size > 0 && entry("server", look.server),
    ...caches,
    treed && !sizedByCopies(item) && stroke("update tree", colouredByItem(item) ? palette.grey : treed.colour),
    panel.steps.length > 1 && ever("copies") && entry("new in this step", { ...look.fresh, radius: 8 }),
    READERS.size > 0 && entry(network.reader, look.reader),
    READERS.size < SIZE && entry("other node", look.other),
    ever("down") && entry("down", look.down),
    ever("cutOff") && entry("cut off", look.cutOff),
    ever("changedLinks") && stroke("cut link", palette.fault, DOTTED),
  ].filter(Boolean);
}

function heatKey({ column }) {
  const ramp = html("i", { class: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${palette.ramp.join()})`;
  const [least, most] = extent(column.values).map(number);
  return html("div", { class: "key" }, html("span", {}, `${column.label}: ${least}`, ramp, most));
}
