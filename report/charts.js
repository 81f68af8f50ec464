// Draws the charts that charts.py describes, as SVG.

const MARKER_PATHS = {
  o: "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
  s: "M-.9-.9h1.8v1.8h-1.8z",
  "^": "M0-1.2L1.2 1H-1.2z",
  D: "M0-1.3L1.3 0 0 1.3-1.3 0z",
  v: "M0 1.2L1.2-1H-1.2z",
  P: "M-.4-1.2h.8v.8h.8v.8h-.8v.8h-.8v-.8h-.8v-.8h.8z",
  X: "M0-.5l.7-.7.5.5-.7.7.7.7-.5.5-.7-.7-.7.7-.5-.5.7-.7-.7-.7.5-.5z",
};
const LETTER = 7;

function roundTicks(least, most, count, whole) {
  const rough = (most - least) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((factor) => power * factor >= rough * 0.999), whole ? 1 : 0);
  const first = Math.ceil(least / step - 1e-9);
  return Array.from({ length: Math.floor(most / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
}

function logTicks(least, most, count) {
  const powers = roundTicks(Math.floor(Math.log10(least)), Math.ceil(Math.log10(most)), count, true);
  const factors = Math.log10(most / least) > 3 ? [1] : [1, 2, 5];
  const ticks = powers.flatMap((power) => factors.map((factor) => factor * 10 ** power));
  const inside = ticks.filter((tick) => least <= tick && tick <= most);
  return inside.length > 1 ? inside : roundTicks(least, most, count, false);
}

// An axis over these values. `at` gives a value's place on it, from 0 to 1.
function axis(values, kind, count) {
  const [forth, back] = kind === "log" ? [Math.log, Math.exp] : [Number, Number];
  let [least, most] = extent(values).map(forth);
  if (kind === "from zero") least = Math.min(least, 0);
  const flat = most - least <= Math.abs(most) * 1e-9;
  const margin = flat ? Math.abs(most) / 20 || 1 : (most - least) * (kind === "whole" ? 0.015 : 0.06);
  if (kind !== "from zero" || least < 0) least -= margin;
  most += margin;
  const whole = kind === "whole" || (kind === "from zero" && values.every((value) => value % 1 === 0));
  const ticks = kind === "log" ? logTicks(back(least), back(most), count) : roundTicks(least, most, count, whole);
  return { ticks, at: (value) => (forth(value) - least) / (most - least) };
}

function tickLabel(value) {
  const size = Math.abs(value);
  const notation = size >= 1e15 || (size && size < 1e-4) ? "scientific" : size >= 1e6 ? "compact" : "standard";
  return (value + 0).toLocaleString("en-US", { notation, maximumSignificantDigits: 7 });
}

const line = (x1, y1, x2, y2, stroke, more = {}) => svg("line", { x1, y1, x2, y2, stroke, ...more });
const label = (x, y, anchor, text, more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, text);
const DASHED = { "stroke-dasharray": "6 4", "stroke-width": 1.6 };
const DOTTED = { "stroke-dasharray": "2 3", "stroke-width": 1.4 };

function dot(series, x, y) {
  const transform = `translate(${x} ${y}) scale(${series.style === "dots" && series.x.length < 20 ? 5.5 : 3})`;
  return svg("path", { d: MARKER_PATHS[series.marker ?? "o"], transform, fill: series.colour });
}

function chartKey(chart) {
  const entry = (text, ...shapes) => html("span", {}, svg("svg", {}, shapes), text);
  const swatch = (series) => [
    ["line", "step"].includes(series.style) && line(0, 8, 20, 8, series.colour, { "stroke-width": 2 }),
    series.style === "stack" && svg("rect", { x: 4, y: 2, width: 12, height: 12, fill: series.colour }),
    series.style === "rug" && line(10, 3, 10, 13, series.colour, { "stroke-width": 1.5 }),
    (series.marker || series.style === "dots") && dot(series, 10, 8),
  ];
  return html(
    "div",
    { class: "key" },
    (chart.series ?? []).map((series) => entry(series.label, ...swatch(series))),
    chart.levels.map((level) => entry(level.label, line(0, 8, 20, 8, level.colour, DASHED))),
    chart.marks?.length > 0 && entry("Fault", line(10, 1, 10, 15, palette.fault, DOTTED)),
  );
}

// The series, each with `tops`: how high its values are drawn, which for a stack is on top of those before it.
function stacked(series) {
  let below = [];
  return series.map((each) => {
    if (each.style !== "stack") return { ...each, tops: each.y };
    below = each.y.map((value, index) => value + (below[index] ?? 0));
    return { ...each, tops: below };
  });
}

function columns({ x: starts, y: values, tops, width, colour }, x, y) {
  const column = (start, index) => {
    const bottom = y(tops[index] - values[index]);
    return values[index] ? `M${x(start) + 0.5} ${bottom}V${Math.min(y(tops[index]), bottom - 1.5)}H${x(start + width) - 0.5}V${bottom}z` : "";
  };
  return [svg("path", { d: starts.map(column).join(""), fill: colour })];
}

function seriesShapes(series, x, y, floor) {
  if (series.style === "stack") return columns(series, x, y);
  const stroke = { fill: "none", stroke: series.colour, "stroke-linejoin": "round" };
  if (series.style === "rug") return [svg("path", { d: series.x.map((at) => `M${x(at)} ${floor}v-8`).join(""), ...stroke })];
  const known = series.x.map((at, index) => [at, series.y[index]]).filter(([, value]) => value !== null);
  const dots = series.marker || series.style === "dots" ? known.map(([at, value]) => dot(series, x(at), y(value))) : [];
  if (series.style === "dots" || !known.length) return dots;
  const moves = series.x.map((at, index) => {
    const [value, follows] = [series.y[index], index > 0 && series.y[index - 1] !== null];
    if (value === null) return follows && series.style === "step" ? `H${x(at)}` : "";
    if (!follows) return `M${x(at)} ${y(value)}h0`;
    return series.style === "step" ? `H${x(at)}V${y(value)}` : `L${x(at)} ${y(value)}`;
  });
  const d = moves.join("");
  const width = series.x.length > 200 ? 1.2 : 2;
  return [svg("path", { d, ...stroke, "stroke-width": width, "stroke-linecap": "round" }), ...dots];
}

class ChartBox {
  // `seek` is told the frames' field and the x of the point that is clicked, in a chart that follows the slider.
  constructor(chart, seek) {
    Object.assign(this, { chart, seek, frame: null, canvas: svg("svg", { role: "img", "aria-label": chart.title }) });
    const attributes = { class: `box chart${chart.wide ? " wide" : ""}`, "data-name": chart.name };
    this.element = html("figure", attributes, html("h3", {}, chart.title), chartKey(chart), this.canvas);
  }

  draw() {
    const width = this.canvas.clientWidth;
    const [height, shapes] = this.chart.type === "Bars" ? this.bars(width) : this.plot(width);
    this.canvas.setAttribute("height", height);
    this.canvas.replaceChildren(svg("g", {}, shapes.flat()));
    this.point(this.frame);
  }

  // Shows where the slider stands.
  point(frame) {
    this.frame = frame;
    if (!this.cursor || !frame) return;
    const at = frame[this.chart.slider];
    this.cursor.setAttribute("transform", `translate(${this.x(at)})`);
    this.cursor.setAttribute("visibility", this.shows(at) ? "visible" : "hidden");
  }

  bars(width) {
    const { bars, levels, x_label } = this.chart;
    const left = Math.min(LETTER * extent(bars.map((bar) => bar.label.length))[1] + 12, width / 2);
    const right = width - LETTER * extent(bars.map((bar) => bar.text.length))[1] - 8;
    const scale = axis([...bars, ...levels].map((each) => each.value), "from zero", Math.max(width / 130, 2));
    const x = (value) => left + scale.at(value) * (right - left);
    const pitch = Math.min(Math.max(250 / bars.length, 22), 44);
    const floor = 8 + pitch * bars.length;
    const rows = bars.flatMap((bar, row) => {
      const y = 8 + pitch * (row + 0.5);
      const box = { x: left, y: y - pitch * 0.34, width: Math.max(x(bar.value) - left, 0), height: pitch * 0.68 };
      const name = label(left - 8, y + 4, "end", bar.label);
      return [name, svg("rect", { ...box, fill: bar.colour }), label(x(bar.value) + 5, y + 4, "start", bar.text)];
    });
    const grid = scale.ticks.flatMap((tick) => [
      line(x(tick), 8, x(tick), floor, "#edf0f3"),
      label(x(tick), floor + 16, "middle", tickLabel(tick)),
    ]);
    const lines = levels.map((level) => line(x(level.value), 4, x(level.value), floor, level.colour, DASHED));
    return [floor + 38, [grid, rows, lines, label((left + right) / 2, floor + 34, "middle", x_label)]];
  }

  plot(width) {
    const { chart } = this;
    const [top, floor, right] = [chart.marks.length ? 22 : 10, 235, width - 16];
    const drawn = stacked(chart.series);
    const values = [...drawn.flatMap((series) => series.tops), ...chart.levels.map((level) => level.value)];
    const places = drawn.flatMap((series) => (series.width ? [series.x[0], series.x.at(-1) + series.width] : series.x));
    const across = axis([...places, ...chart.marks.map((mark) => mark.x)], chart.x_scale, Math.max(width / 80, 2));
    this.shows = (value) => across.at(value) >= 0 && across.at(value) <= 1;
    const up = axis(values, chart.y_scale, 6);
    const left = 30 + LETTER * extent(up.ticks.map((tick) => tickLabel(tick).length))[1];
    const x = (this.x = (value) => +(left + across.at(value) * (right - left)).toFixed(1));
    const y = (value) => +(floor - up.at(value) * (floor - top)).toFixed(1);
    this.cursor = chart.slider && line(0, top, 0, floor, palette.sky, { "stroke-width": 7, opacity: 0.35, class: "cursor" });
    this.listen(drawn, x, y);
    let free = 0;
    const marks = chart.marks.flatMap((mark) => {
      const half = (LETTER * mark.label.length) / 2;
      const middle = Math.min(x(mark.x), width - half);
      const fits = middle - half > free;
      if (fits) free = middle + half;
      return [line(x(mark.x), top - 4, x(mark.x), floor, palette.fault, DOTTED), fits && label(middle, 13, "middle", mark.label)];
    });
    const shapes = [
      up.ticks.flatMap((tick) => [line(left, y(tick), right, y(tick), "#edf0f3"), label(left - 6, y(tick) + 4, "end", tickLabel(tick))]),
      across.ticks.flatMap((tick) => [line(x(tick), floor, x(tick), floor + 4, palette.grey), label(x(tick), floor + 17, "middle", tickLabel(tick))]),
      line(left, floor, right, floor, palette.grey),
      label((left + right) / 2, floor + 35, "middle", chart.x_label),
      label(0, 0, "middle", chart.y_label, { transform: `translate(11 ${(top + floor) / 2}) rotate(-90)` }),
      // The lowest stack is drawn last, so that its least height shows.
      drawn.filter((series) => series.width).reverse().flatMap((series) => seriesShapes(series, x, y, floor)),
      this.cursor,
      marks,
      chart.levels.map((level) => line(left, y(level.value), right, y(level.value), level.colour, DASHED)),
      drawn.filter((series) => !series.width).flatMap((series) => seriesShapes(series, x, y, floor)),
    ];
    return [floor + 40, shapes];
  }

  listen(drawn, x, y) {
    const { chart, canvas } = this;
    const nearest = (event) => {
      const corner = canvas.getBoundingClientRect();
      let [best, least] = [null, Infinity];
      for (const series of drawn) {
        series.y.forEach((value, index) => {
          if (value === null) return;
          const rise = (y(value) + corner.top - event.clientY) * (series.style === "dots" ? 1 : 0.05);
          const gap = Math.hypot(x(series.x[index] + series.width / 2) + corner.left - event.clientX, rise);
          if (gap < least) [best, least] = [{ series, at: series.x[index], index }, gap];
        });
      }
      return best;
    };
    canvas.onpointermove = (event) => {
      const found = nearest(event);
      if (!found) return showTip(event, "");
      const { series, index } = found;
      const figures = (series.width ? drawn : [series]).map(({ label, y }) => `${label}: ${number(y[index])}`);
      const until = series.width > 1 ? ` to ${number(found.at + series.width - 1)}` : "";
      const at = number(chart.slider ? Math.floor(found.at) : found.at);
      showTip(event, [...figures, `${chart.x_label}: ${at}${until}`].join("\n"));
    };
    canvas.onpointerleave = (event) => showTip(event, "");
    canvas.onclick = (event) => chart.slider && this.seek(chart.slider, nearest(event)?.at);
  }
}
