// What is said about the chosen node.

const MOST_ITEMS_LISTED = 12;

function figures(rows) {
  return html("table", {}, rows.map(([name, value]) => html("tr", {}, html("th", {}, name), html("td", {}, value))));
}

function roleOf(node, scene) {
  if (scene.down.has(node)) return "down";
  const items = (scene.held.get(node) ?? []).filter((item) => network.servers[item] !== node);
  const more = items.length > MOST_ITEMS_LISTED ? ` and ${items.length - MOST_ITEMS_LISTED} more` : "";
  const named = items.slice(0, MOST_ITEMS_LISTED).map((item) => network.items[item]).join(", ") + more;
  const roles = [
    SERVERS.has(node) && "server",
    items.length > 0 && (network.items.length > 1 ? `a cache of ${named}` : "a cache"),
    !items.length && !SERVERS.has(node) && (network.items.length ? "not a cache" : READERS.has(node) ? network.reader : "relay"),
    scene.cutOff.has(node) && "cut off",
  ];
  return roles.filter(Boolean).join("; ");
}

function reasons(view, node, item) {
  const given = (view.reasonings[node] ?? []).filter(([about]) => about === null || item === null || about === item);
  if (!given.length && view.frames.length && network.items.length && !view.frames.some((frame) => frame.kind === "time")) {
    const text = SERVERS.has(node) ? "It holds the original, so it has nothing to decide." : "It left no estimate.";
    return [html("h4", {}, "Why"), html("p", { class: "decision" }, text)];
  }
  return given.slice(0, MOST_ITEMS_LISTED).flatMap(([about, decision, estimates]) => [
    html("h4", {}, about === null ? "Why, by its last estimate" : `Why, for ${network.items[about]}`),
    decision && html("p", { class: "decision" }, decision),
    figures(estimates),
  ]);
}

function nodeCard(view, scene, reference, { node, item }) {
  if (node === null) {
    const what = Object.keys(view.reasonings).length ? "its estimates, and why it did or did not become a cache" : "its figures";
    const zoom = "Double-click, or scroll with Ctrl held, to zoom; then drag to move.";
    return [html("p", {}, `Click a node for ${what}.`), html("p", { class: "aside" }, zoom)];
  }
  const history = view.histories[node] ?? [];
  const roles = [[view.frames.length ? "At this step" : "Role", roleOf(node, scene)]];
  if (reference) roles.push(["In the reference", roleOf(node, reference)]);
  if (network.links) roles.push(["Neighbours", number(scene.neighbours(node).length)]);
  return [
    html("h3", {}, "Node ", html("bdi", {}, network.names[node])),
    figures(roles),
    ...reasons(view, node, item),
    history.length > 0 && html("h4", {}, "History"),
    history.length > 0 && html("ul", {}, history.map((deed) => html("li", {}, deed))),
    view.frames.length > 0 && html("h4", {}, "At the end"),
    figures(view.columns.map(({ label, values }) => [label, number(values[node])])),
  ].filter(Boolean);
}
