// Elements, scales and rows of numbers. Text only ever enters the page as a text node.
"use strict";

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "colour") node.style.setProperty("--colour", value);
    else if (name === "onclick") node.addEventListener("click", value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function stroke(kind, d, colour = "inherit") {
  return shape("path", { class: kind, d, colour });
}

function canvas(width, height, label) {
  return shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
}

/** Return base-64 floats as rows of `columns` numbers. */
function unpack(text, columns) {
  const bytes = Uint8Array.from(atob(text ?? ""), (letter) => letter.charCodeAt(0));
  const view = new DataView(bytes.buffer);
  return Array.from({ length: bytes.length / 4 / columns }, (_, row) =>
    Array.from({ length: columns }, (_, k) => view.getFloat32(4 * (row * columns + k), true)),
  );
}

function figure(value) {
  return Number.isFinite(value) ? String(Number(value.toPrecision(4))) : "unknown";
}

function seconds(time) {
  return `${Number(time.toFixed(3))} s`;
}

/** Return the least and the greatest finite value, with some room around them. */
function extent(values, room = 0.06) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const pad = (high - low) * room || Math.abs(low) * 0.05 || 0.5;
  return [low - pad, high + pad];
}

function scale([low, high], [from, to]) {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

/** Return about `count` round values in a range, each with its label. */
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.75 * rough);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step + 1e-9) - first + 1, 50) || 0;
  return Array.from({ length }, (_, k) => {
    const value = Number(((first + k) * step).toPrecision(12));
    return [value, value && (step >= 1e5 || step < 1e-4) ? value.toExponential() : String(value)];
  });
}

/** Return a path through points in pixels. An invalid point breaks it; a lone one is a dot. */
function polyline(points) {
  const pixel = (value) => Math.max(-1e6, Math.min(1e6, value)).toFixed(1);
  let [d, down] = ["", false];
  for (const [x, y] of points) {
    const valid = Number.isFinite(x + y);
    if (valid) d += down ? `L${pixel(x)} ${pixel(y)}` : `M${pixel(x)} ${pixel(y)}h0`;
    down = valid;
  }
  return d;
}

/** Return the row at time t, between its neighbours, or null where nothing is known. */
function rowAt(rows, t) {
  const slack = 1e-6 * Math.max(t, 1);
  if (!rows.length || t < rows[0][0] - slack || t > rows.at(-1)[0] + slack) return null;
  let [low, high] = [0, rows.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= t) low = middle;
    else high = middle;
  }
  const [before, after] = [rows[low], rows[high]];
  if (!before.every(Number.isFinite)) return null;
  if (!after.every(Number.isFinite)) return before;
  const share = Math.max(0, Math.min(1, (t - before[0]) / (after[0] - before[0]) || 0));
  return before.map((value, k) => value + share * (after[k] - value));
}

/** Return grid lines and their labels. `across` and `up` hold a pixel and a label for each. */
function grid({ left, right, top, bottom }, across, up) {
  return [
    across.map(([x, label]) => [
      stroke("rule", `M${x} ${top}V${bottom}`),
      shape("text", { x, y: bottom + 15, "text-anchor": "middle" }, label),
    ]),
    up.map(([y, label]) => [
      stroke("rule", `M${left} ${y}H${right}`),
      shape("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, label),
    ]),
  ].flat();
}

/** Return a viewport that hides whatever lies outside the box, in unchanged coordinates. */
function clipped({ left, right, top, bottom }, ...children) {
  const [width, height] = [right - left, bottom - top];
  const viewBox = `${left} ${top} ${width} ${height}`;
  return shape("svg", { x: left, y: top, width, height, viewBox }, ...children);
}
