// Charts over time: funnels, inputs and states.

/** Return the parts of a chart that share the clock: its time axis, spans and cursor. */
function timeAxis(svg, box, clock) {
  const x = scale([0, clock.end], [box.left, box.right]);
  const marks = ticks([0, clock.end], (box.right - box.left) / 80);
  const cursor = stroke("cursor", `M0 ${box.top}V${box.bottom}`);
  clock.follow((t) => cursor.setAttribute("transform", `translate(${x(t)})`));
  svg.addEventListener("click", (event) => {
    const { left, width } = svg.getBoundingClientRect();
    const pixel = ((event.clientX - left) / width) * svg.viewBox.baseVal.width;
    clock.set(scale([box.left, box.right], [0, clock.end])(pixel));
  });
  // However short a span is, it stays wide enough to see.
  const span = (kind, [begin, end], y = box.top, height = box.bottom - box.top) => {
    const width = Math.max(x(Math.min(end, clock.end)) - x(begin), 2);
    return shape("rect", { class: kind, x: Math.min(x(begin), box.right - 2), y, width, height });
  };
  return { x, cursor, span, marks: marks.map(([value, label]) => [x(value), `${label} s`]) };
}

/** Return zero and a few negative powers of ten, for an axis that is linear only within `unit`. */
function decades([low], unit) {
  const first = Math.ceil(Math.log10(0.9 * unit));
  const powers = Math.floor(Math.log10(-low)) - first + 1;
  const stride = Math.ceil(powers / 4) || 1;
  const levels = Array.from({ length: Math.ceil(powers / stride) }, (_, k) => first + k * stride);
  const label = (value) => (value < -1e4 ? value.toExponential(0) : figure(value));
  return [0, ...levels.map((power) => -(10 ** power))].map((value) => [value, label(value)]);
}

/** Draw a chart into a figure that is already on the page. `draw` gives what lies in its frame. */
function timeChart(holder, clock, { values, unit, height = 190, agent, draw }) {
  const width = holder.clientWidth;
  const bend = unit ? (value) => Math.asinh(value / unit) : (value) => value;
  const range = extent(values.map(bend));
  const levels = unit ? decades(extent(values, 0.01), unit) : ticks(range, height / 45);
  const left = Math.max(44, 14 + 6.5 * Math.max(0, ...levels.map(([, label]) => label.length)));
  const box = { left, right: width - 20, top: 8, bottom: height - 26 };
  const svg = canvas(width, height, holder.querySelector("span").textContent);
  const { x, cursor, span, marks } = timeAxis(svg, box, clock);
  const toPixel = scale(range, [box.bottom, box.top]);
  const y = (value) => toPixel(bend(value));
  const curve = (rows, k = 1) => polyline(rows.map((row) => [x(row[0]), y(row[k])]));
  const level = (value) => `M${box.left} ${y(value)}H${box.right}`;
  const parts = [
    grid(box, marks, levels.map(([value, label]) => [y(value), label])),
    (agent?.unknown ?? []).map((stretch) => span("unknown", stretch)),
    draw({ curve, level, span }),
    cursor,
  ];
  holder.append(filled(svg, {}, parts));
}

function chartHolder(title, colour) {
  const caption = element("span", {}, colour && element("i"), title);
  return element("figure", { colour }, element("figcaption", {}, caption, element("small")));
}

/** Fill a grid with one chart for each agent. They are drawn once all have their width. */
function chartGrid(content, agents, draw) {
  const holders = agents.map((agent) => chartHolder(agent.name, agent.colour));
  content.classList.toggle("few", agents.length < 3);
  filled(content, {}, holders);
  agents.forEach((agent, k) => draw(holders[k], agent));
}

function drawFunnels(content, agents, clock) {
  chartGrid(content, agents, (holder, agent) => {
    const { band } = agent;
    const readout = holder.querySelector("small");
    clock.follow((t) => (readout.textContent = `ρ = ${figure(rowAt(band, t)?.[1])}`));
    const edges = band.map(([t, , lower, upper]) => [t, lower, upper]);
    timeChart(holder, clock, {
      values: [0, ...band.flatMap((row) => row.slice(1))],
      unit: agent.rho_unit,
      agent,
      draw: ({ curve, level, span }) => [
        agent.breaches.map((stretch) => span("breach", stretch)),
        stroke("funnel", shaded(edges, curve)),
        stroke("zero", level(0)),
        stroke("edge", curve(band, 2) + curve(band, 3)),
        stroke("line", curve(band)),
      ],
    });
  });
}

function drawInputs(content, agents, clock, colours) {
  const count = Math.max(...agents.map((agent) => agent.inputs.length));
  content.nextElementSibling.replaceChildren(
    ...colours.slice(0, count).map((colour, k) =>
      element("span", {}, element("i", { colour }), `u${k + 1}`),
    ),
  );
  chartGrid(content, agents, (holder, agent) => {
    const limits = agent.limits ?? [];
    holder.querySelector("small").textContent =
      `peak ${agent.cells[4]}` + (limits.length ? "" : ", no limit");
    timeChart(holder, clock, {
      values: [...limits, ...agent.inputs.flat().map((row) => row[1])],
      height: 160,
      draw: ({ curve, level }) => [
        limits.map((limit) => stroke("limit", level(limit))),
        agent.inputs.map((rows, k) => stroke("thin", curve(rows), colours[k % colours.length])),
      ],
    });
  });
}

/** Return one faint path for all the agents that failed, and one for the rest. */
function crowd(agents, path, kind = "crowd") {
  const troubled = (agent) => ["violated", "failure"].includes(agent.cells[0]) || agent.breaches.length > 0;
  return [
    stroke(kind, agents.filter((agent) => !troubled(agent)).map(path).join(""), "var(--crowd)"),
    stroke(kind, agents.filter(troubled).map(path).join(""), "var(--violated)"),
  ];
}

/** Return the area between two edges, given rows of a time and both. Rows of NaN are skipped. */
function shaded(rows, curve) {
  const known = rows.filter((row) => row.every(Number.isFinite));
  return `${curve([...known, ...known.map(([t, , upper]) => [t, upper]).reverse()])}Z`;
}

/** Draw one chart for each state's name: the agents shown in colour, over the rest of the fleet. */
function drawStates(content, shown, rest, clock) {
  const names = new Set([...shown, ...rest].flatMap((agent) => Object.keys(agent.states)));
  for (const name of [...names].slice(0, 24)) {
    const [front, back] = [shown, rest].map((some) =>
      some.filter((agent) => Object.hasOwn(agent.states, name)),
    );
    const holder = content.appendChild(chartHolder(name, ""));
    const values = [...front, ...back].flatMap((agent) => agent.states[name].map((row) => row[1]));
    const tubes = front.filter((agent) => Object.hasOwn(agent.state_tubes, name));
    const edges = tubes.flatMap((agent) => agent.state_tubes[name].flatMap((row) => row.slice(1)));
    if (front.length === 1) {
      const readout = holder.querySelector("small");
      clock.follow((t) => (readout.textContent = figure(rowAt(front[0].states[name], t)?.[1])));
    }
    timeChart(holder, clock, {
      values: values.concat(edges),
      height: names.size > 2 ? 160 : 300,
      agent: front.length === 1 ? front[0] : null,
      draw: ({ curve }) => [
        crowd(back, (agent) => curve(agent.states[name])),
        tubes.map((agent) => stroke("tube", shaded(agent.state_tubes[name], curve), agent.colour)),
        front.map((agent) => stroke("line", curve(agent.states[name]), agent.colour)),
      ],
    });
  }
}
