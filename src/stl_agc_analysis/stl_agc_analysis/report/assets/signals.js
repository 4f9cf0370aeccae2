// The signals that each formula reads, and where it failed.

/** Return the corners of a line on which each value holds until the next. */
function held(rows) {
  return rows.flatMap(([t, value], k) => (k ? [[t, rows[k - 1][1]], [t, value]] : [[t, value]]));
}

function drawSignal(holder, chart, decided, clock) {
  const corners = held(unpack(chart.rows, 2));
  const readout = holder.querySelector("small");
  clock.follow((t) => (readout.textContent = figure(corners.findLast(([at]) => at <= t)?.[1] ?? NaN)));
  timeChart(holder, clock, {
    values: [...chart.levels, ...corners.map(([, value]) => value)],
    height: 170,
    draw: ({ curve, level, span }) => [
      unpack(chart.failed, 2).map((stretch) => span("breach", stretch)),
      decided !== null && span("decided", [decided, decided]),
      chart.levels.map((value) => stroke("limit", level(value))),
      stroke("line", curve(corners)),
    ],
  });
}

/** Draw a heading and a grid of charts for each formula. */
function drawSignals(content, formulas, clock, colour) {
  for (const { label, text, verdict, time, charts } of formulas) {
    const word = element("span", { class: `verdict ${verdict}` }, verdict);
    const holders = charts.map((chart) => chartHolder(chart.title, colour));
    content.append(
      element("p", {}, word, ` ${label}: `, element("code", {}, text)),
      element("div", { class: charts.length < 3 ? "grid few" : "grid" }, holders),
    );
    charts.forEach((chart, k) => drawSignal(holders[k], chart, time, clock));
  }
}
