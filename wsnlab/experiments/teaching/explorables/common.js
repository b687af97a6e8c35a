// What the live pictures share: complex numbers, drawing, and controls.
// A complex number is a pair [re, im]. A panel's own coordinates run from 0 to 300.

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#882255", "#56B4E9"];
const RED = "#D55E00";

const add = (a, b) => [a[0] + b[0], a[1] + b[1]];
const scale = (a, factor) => [a[0] * factor, a[1] * factor];
const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const conjugate = (a) => [a[0], -a[1]];
const modulus = (a) => Math.hypot(a[0], a[1]);
const angle = (a) => Math.atan2(a[1], a[0]);
const polar = (length, phase) => [length * Math.cos(phase), length * Math.sin(phase)];
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const energy = (gains) => sum(gains.map((a) => modulus(a) ** 2));

// The signal and the noise power at one antenna, and the variance (28) that they give.
function reception({ channel, sensorNoise, receiverNoise }, gains) {
  const arrows = gains.map((a, i) => times(channel[i], a));
  const signal = arrows.reduce(add);
  const noise = receiverNoise + sum(arrows.map((z, i) => sensorNoise[i] * modulus(z) ** 2));
  return { arrows, signal, noise, variance: noise / modulus(signal) ** 2 };
}

function html(parent, tag, properties = {}, style = "") {
  const node = Object.assign(document.createElement(tag), properties);
  node.style.cssText = style;
  return parent.appendChild(node);
}

function shape(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  node.textContent = text;
  return parent.appendChild(set(node, attributes));
}

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function label(parent, [x, y], text, attributes = {}) {
  const look = { "font-size": 12, fill: "#222", "text-anchor": "middle", "pointer-events": "none" };
  return shape(parent, "text", { x, y: y + 4, ...look, ...attributes }, text);
}

function line(parent, points, stroke, attributes = {}) {
  return shape(parent, "polyline", { points: points.join(" "), fill: "none", stroke, ...attributes });
}

function arrow(parent, from, to, colour) {
  const back = angle(add(from, scale(to, -1)));
  const [left, right] = [-0.4, 0.4].map((turn) => add(to, polar(9, back + turn)));
  line(parent, [from, to, left, to, right], colour, { "stroke-width": 2.5, "stroke-linejoin": "round" });
}

// Replace the still picture by two panels, a row of controls and a line of results.
function stage(root, ...titles) {
  const live = html(root, "div", { className: "wsn-live" }, "font: 14px sans-serif; color: #222; background: #fff");
  const row = html(live, "div", {}, "display: flex; flex-wrap: wrap; gap: 8px");
  const panels = titles.map((title) => {
    const svg = shape(row, "svg", { viewBox: "0 0 300 300", role: "group", "aria-label": title });
    svg.style.cssText = "flex: 1 1 250px; max-width: 360px; border: 1px solid #ddd; user-select: none";
    const drawing = shape(svg, "g"); // redrawn at each change, beneath the handles
    label(svg, [150, 12], title, { "font-weight": "bold" });
    return { svg, drawing };
  });
  const controls = html(live, "div", {}, "display: flex; flex-wrap: wrap; gap: 8px 14px; margin: 8px 0; align-items: center");
  const readout = html(live, "output", {}, "display: block; min-height: 3em");
  root.querySelector("img").style.display = "none";
  return { panels, controls, readout };
}

// The complex plane in a panel, out to `reach`: maps to the panel's coordinates and back.
function plane(reach) {
  const unit = 125 / reach;
  return {
    unit,
    place: (z) => [150 + unit * z[0], 160 - unit * z[1]],
    number: ([x, y]) => [(x - 150) / unit, (160 - y) / unit],
    axes(parent) {
      line(parent, [[15, 160], [285, 160]], "#ddd");
      line(parent, [[150, 25], [150, 295]], "#ddd");
    },
  };
}

// A numbered point that the reader moves by mouse, finger or arrow keys. Returns its placing function.
function handle(svg, space, index, name, onMove) {
  const help = `${name}. Left and right arrow keys turn it, up and down stretch it.`;
  const node = shape(svg, "g", { tabindex: 0, role: "application", "aria-label": help, cursor: "grab" });
  shape(node, "circle", { r: 19, fill: "transparent" }); // a finger needs more room than the dot
  shape(node, "circle", { r: 9, fill: "#fff", "fill-opacity": 0.8, stroke: COLOURS[index % 6], "stroke-width": 2 });
  label(node, [0, 0], index + 1);
  let here = [0, 0];
  node.addEventListener("touchstart", (event) => event.preventDefault(), { passive: false });
  node.addEventListener("pointerdown", (event) => node.setPointerCapture(event.pointerId));
  node.addEventListener("pointermove", (event) => {
    if (!node.hasPointerCapture(event.pointerId)) return;
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    onMove(space.number([point.x, point.y]));
  });
  node.addEventListener("keydown", (event) => {
    const change = { ArrowLeft: [0, 1], ArrowRight: [0, -1], ArrowUp: [1, 0], ArrowDown: [-1, 0] }[event.key];
    if (!change) return;
    event.preventDefault();
    event.stopPropagation(); // or the book would turn the page
    const length = Math.max(1 / space.unit, modulus(here) + (3 * change[0]) / space.unit);
    onMove(polar(length, angle(here) + (change[1] * Math.PI) / 36));
  });
  return (z) => {
    here = z;
    set(node, { transform: `translate(${space.place(z)})` });
  };
}

function button(parent, text, onclick) {
  return html(parent, "button", { type: "button", textContent: text, onclick }, "padding: 6px 12px; font: inherit");
}

function choice(parent, text, options, onChoose) {
  const select = html(html(parent, "label", { textContent: `${text} ` }), "select", {}, "padding: 6px; font: inherit");
  for (const [value, name] of Object.entries(options)) html(select, "option", { value, textContent: name });
  select.onchange = () => onChoose(select.value);
}

// A slider over a list of values. Returns a function that moves it to a position.
function range(parent, text, values, first, onChoose) {
  const box = html(parent, "label", { textContent: `${text} ` }, "white-space: nowrap");
  const input = html(box, "input", { type: "range", min: 0, max: values.length - 1 }, "width: 8em; vertical-align: middle");
  const shown = html(box, "span", {}, "display: inline-block; min-width: 2.5em; margin-left: 4px");
  const move = (position) => {
    input.value = position;
    set(input, { "aria-valuetext": (shown.textContent = values[position]) });
  };
  input.oninput = () => {
    move(input.value);
    onChoose(values[input.value]);
  };
  move(values.indexOf(first));
  return move;
}

// The axes of a chart from 0 to `last` across. Returns the map to the panel's coordinates.
function chart(parent, last, low, high, across, format) {
  const place = (k, value) => [48 + (240 * k) / last, 262 - (232 * (value - low)) / (high - low)];
  line(parent, [place(0, high), place(0, low), place(last, low)], "#777");
  for (const value of [low, (low + high) / 2, high]) {
    label(parent, [44, place(0, value)[1]], format(value), { "text-anchor": "end" });
  }
  for (const k of [0, last]) label(parent, [place(k, low)[0] - 4, 274], k);
  label(parent, [168, 286], across);
  return place;
}

// Bring to life each picture of this kind that is not yet. `root.state` holds its numbers.
function start(kind, build) {
  for (const root of document.querySelectorAll(`[data-explorable="${kind}"]`)) {
    if (root.state) continue;
    build(root, JSON.parse(root.dataset.settings), (root.state = {}));
    // JupyterLab takes the arrow keys for itself, unless the focused element itself has this.
    root.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
  }
}
