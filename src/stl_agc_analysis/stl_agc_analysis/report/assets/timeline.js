// One row for each agent: its legs, its breaches and its events.

/** Return the stretches that any of the given ones covers, joining those less than `gap` apart. */
function union(stretches, gap) {
  const joined = [];
  for (const [begin, end] of [...stretches].sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && begin <= last[1] + gap) last[1] = Math.max(last[1], end);
    else joined.push([begin, end]);
  }
  return joined;
}

function drawTimeline(content, shown, rest, clock, { events = [], first_breach: first }) {
  const others = {
    name: `${rest.length} others`,
    legs: [],
    breaches: union(rest.flatMap((agent) => agent.breaches), clock.end / 1000),
    unknown: union(rest.flatMap((agent) => agent.unknown), clock.end / 1000),
  };
  const agents = rest.length ? [...shown, others] : shown;
  const label = ({ name }) => (name.length > 18 ? `${name.slice(0, 17)}…` : name);
  const width = content.clientWidth;
  const left = 28 + 7.5 * Math.max(...agents.map((agent) => label(agent).length));
  const top = first ? 30 : 12;
  const box = { left, right: width - 24, top, bottom: top + 26 * agents.length };
  const svg = canvas(width, box.bottom + 28, "Contracts over time");
  const { x, cursor, span, marks } = timeAxis(svg, box, clock);
  const rows = agents.map((agent, k) => {
    const y = top + 26 * k + 9;
    const bar = (kind) => (stretch) => span(kind, stretch, y, 14);
    const own = ([, name]) =>
      agent === others ? !shown.some((one) => one.name === name) : name === agent.name;
    return [
      shape("text", { class: "name", x: left - 12, y: y + 11, "text-anchor": "end" }, label(agent)),
      bar("idle")([0, clock.end]),
      agent.legs.map(([begin, arrive, until, end]) => [
        arrive > begin && bar("approach")([begin, Math.min(arrive, end)]),
        arrive <= end && until >= begin && bar("hold")([Math.max(arrive, begin), Math.min(until, end)]),
      ]),
      agent.unknown.map(bar("unknown")),
      agent.breaches.map(bar("breach")),
      events.filter(own).map(([t, name, kind, text]) =>
        filled(stroke("event", `M${x(t)} ${y}l4 -7h-8Z`), {}, [
          shape("title", {}, `${seconds(t)}, ${name}, ${kind}: ${text}`),
        ]),
      ),
    ];
  });
  const anchor = first?.time > clock.end / 2 ? "end" : "start";
  const alarm = first && [
    stroke("first", `M${x(first.time)} ${top - 6}V${box.bottom}`),
    shape("text", { class: "alarm", x: x(first.time), y: top - 11, "text-anchor": anchor },
      `first breach: ${label({ name: first.agent })} at ${seconds(first.time)}`),
  ];
  content.append(filled(svg, {}, [grid(box, marks, []), alarm, rows, cursor]));
}
