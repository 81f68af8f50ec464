// Puts the parts together, and makes the controls work.

const PLAY_SECONDS = 12;
const MOST_ITEMS_OFFERED = 1000;
const STOPS = { fault: "▲", settled: "●" };

function showCharts(parent, charts, seek) {
  const boxes = charts.map((chart) => new ChartBox(chart, seek));
  parent.replaceChildren(...boxes.map((box) => box.element));
  return boxes;
}

// One method's maps, slider and charts.
class Viewer {
  constructor(view) {
    this.view = view;
    const seek = (field, x) => this.jump(Math.max(view.frames.findLastIndex((frame) => frame[field] <= x), 0));
    this.serviceBoxes = showCharts(byId("service"), view.service, seek);
    this.boxes = showCharts(byId("charts"), view.charts, seek);
    this.chosenBoxes = [];
    this.viewpoint = new Viewpoint(view.panel.steps, () => this.soon());
    this.maps = [];
    byId("network").hidden = false;
    this.buildMaps();
    this.buildPlayer();
    this.buildChoice();
    this.wireControls();
  }

  buildMaps() {
    const { panel, reference, heat, remark } = this.view;
    const figures = [panel, reference].filter(Boolean).map((each) => {
      const map = new NetworkMap(new Scene(each.steps), this.viewpoint, each);
      this.maps.push(map);
      return html("figure", {}, html("h3", {}, each.title, html("span", {}, each.caption)), map.canvas);
    });
    byId("maps").replaceChildren(...figures);
    [this.scene, this.reference] = this.maps.map((map) => map.scene);
    this.caption = figures[0].querySelector("span");
    if (heat) {
      const map = new NetworkMap(new Scene(panel.steps), this.viewpoint, { title: heat.title, heat, tallest: 380 });
      const box = html("figure", { class: "box", "data-name": heat.name }, html("h3", {}, heat.title), heatKey(heat), map.canvas);
      this.maps.push(map);
      byId("charts").insertBefore(box, this.boxes.find(({ chart }) => !chart.slider)?.element ?? null);
    }
    const dense = LINKS.length > MOST_LINKS_DRAWN ? "Links appear on zooming in." : "";
    const offered = network.items.length > MOST_ITEMS_OFFERED ? `Only the first ${number(MOST_ITEMS_OFFERED)} items can be chosen.` : "";
    byId("remark").textContent = `${network.links ? dense : "The links are too many to show."} ${offered} ${remark}`;
  }

  buildPlayer() {
    const { frames } = this.view;
    byId("player").hidden = frames.length < 2;
    const eventful = frames.some((frame) => frame.kind === "fault" || frame.kind === "movement");
    const stops = frames.flatMap((frame, step) => {
      if (!eventful || !STOPS[frame.kind]) return [];
      const stop = html("button", { class: frame.kind, title: frame.label, "aria-label": frame.label }, STOPS[frame.kind]);
      stop.style.left = `${(100 * step) / (frames.length - 1)}%`;
      stop.onclick = () => this.jump(step);
      return [stop];
    });
    byId("stops").replaceChildren(...stops);
    byId("slider").max = frames.length - 1;
    byId("slider").oninput = (event) => this.jump(event.target.valueAsNumber);
    byId("play").onclick = () => (this.timer ? this.pause() : this.play());
    this.seek(frames.length - 1);
  }

  buildChoice() {
    const { choice } = this.view;
    byId("chosen").hidden = !choice;
    if (!choice) return;
    const choose = (at) => (this.chosenBoxes = showCharts(byId("chosen-charts"), choice.options[at][1]));
    byId("choice-label").textContent = choice.label;
    offer(byId("choice"), choice.options.map(([name]) => name), (at) => choose(at).forEach((box) => box.draw()));
    choose(0);
  }

  wireControls() {
    const { viewpoint } = this;
    const items = network.items.length > 1 ? ["All items", ...network.items.slice(0, MOST_ITEMS_OFFERED)] : [];
    offer(byId("item"), items, (at) => viewpoint.set({ item: at ? at - 1 : null }));
    const chosen = () => (viewpoint.node === null ? undefined : [0, 1].map((side) => this.scene.points[2 * viewpoint.node + side]));
    byId("zoom-in").onclick = () => viewpoint.zoomBy(2, chosen());
    byId("zoom-out").onclick = () => viewpoint.zoomBy(0.5);
    byId("zoom-fit").onclick = () => viewpoint.zoomBy(0);
    byId("search").onsubmit = (event) => {
      event.preventDefault();
      const wanted = byId("find").value;
      const loosely = (name) => name.trim().toLowerCase() === wanted.trim().toLowerCase();
      const node = network.names.includes(wanted) ? network.names.indexOf(wanted) : network.names.findIndex(loosely);
      if (node < 0) return byId("card").replaceChildren(html("p", {}, `No node has the id “${wanted}”.`));
      viewpoint.set({ node });
      if (viewpoint.zoom > 1) viewpoint.set({ centre: chosen() });
    };
  }

  seek(step) {
    const frame = this.view.frames[step];
    if (!frame) return;
    this.scene.seek(step);
    byId("slider").value = step;
    byId("slider").setAttribute("aria-valuetext", frame.label);
    byId("moment").className = frame.kind;
    byId("moment").replaceChildren(html("b", {}, frame.label), html("span", {}, frame.kind === "time" ? "" : `tick ${number(frame.tick)}`));
    this.caption.textContent = frame.caption;
    [...this.serviceBoxes, ...this.boxes].forEach((box) => box.point(frame));
    this.soon(this.maps.slice(0, 1));
  }

  jump(step) {
    this.pause();
    this.seek(step);
  }

  play() {
    const last = this.view.frames.length - 1;
    if (this.scene.step === last) this.seek(0);
    const advance = () => (this.scene.step + 1 < last ? this.seek(this.scene.step + 1) : this.jump(last));
    this.timer = setInterval(advance, Math.min(Math.max((1000 * PLAY_SECONDS) / last, 120), 700));
    byId("play").textContent = "Pause";
  }

  pause() {
    this.timer = clearInterval(this.timer);
    byId("play").textContent = "Play";
  }

  // Draws these maps again before the next paint, however many changes come until then.
  soon(maps = this.maps) {
    this.stale = new Set([...(this.stale ?? []), ...maps]);
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.refresh());
  }

  refresh() {
    this.stale?.forEach((map) => map.draw());
    this.stale = null;
    byId("key").replaceChildren(...mapKey(this.view, this.viewpoint.item));
    byId("card").replaceChildren(...nodeCard(this.view, this.scene, this.reference, this.viewpoint));
  }

  draw() {
    [...this.serviceBoxes, ...this.boxes, ...this.chosenBoxes].forEach((box) => box.draw());
    this.stale = new Set(this.maps);
    this.refresh();
  }

  close() {
    this.pause();
    cancelAnimationFrame(this.request);
  }
}

const overviewBoxes = showCharts(byId("overview"), overview);
let viewer = new Viewer(views[0]);

function drawAll() {
  overviewBoxes.forEach((box) => box.draw());
  viewer.draw();
}

offer(byId("method"), views.map((view) => view.name), (at) => {
  const { node } = viewer.viewpoint;
  viewer.close();
  viewer = new Viewer(views[at]);
  viewer.viewpoint.node = node;
  viewer.draw();
});
drawAll();
let drawnWidth = document.body.clientWidth;
// A scroll bar that comes or goes changes the width too, without a resize event.
new ResizeObserver(() => {
  if (drawnWidth !== (drawnWidth = document.body.clientWidth)) requestAnimationFrame(drawAll);
}).observe(document.body);
