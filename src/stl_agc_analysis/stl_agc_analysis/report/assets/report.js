// Reads the data, keeps the clock and the choice of agents, and fills the page's sections.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { run } = data;
const PAGE = run.colours.length;
const isPlan = "findings" in run;

const unpackEach = (byName, columns) =>
  Object.fromEntries(Object.entries(byName ?? {}).map(([name, rows]) => [name, unpack(rows, columns)]));
const agents = data.agents.map((agent) => ({
  ...agent,
  path: unpack(agent.path, 4),
  tube: unpack(agent.tube, 4),
  band: unpack(agent.band, 4),
  legs: unpack(agent.legs, 4),
  breaches: unpack(agent.breaches, 2),
  unknown: unpack(agent.unknown, 2),
  goals: (agent.goals ?? []).map((goal) => unpack(goal, 2)),
  keep_outs: (agent.keep_outs ?? []).map((place) => unpack(place, 2)),
  inputs: (agent.inputs ?? []).map((input) => unpack(input, 2)),
  states: unpackEach(agent.states, 2),
  state_tubes: unpackEach(agent.state_tubes, 3),
}));
const isRobot = (agent) => agent.path.length > 0;
const hasStates = (agent) => Object.keys(agent.states).length > 0;
const map = new MapView(byId("paths").querySelector(".content"), agents.filter(isRobot), run);

const clock = {
  end: run.end,
  time: isPlan ? 0 : run.end,
  followers: [],
  frame: null,
  follow(follower) {
    this.followers.push(follower);
  },
  set(t) {
    this.time = Math.max(0, Math.min(this.end, t));
    byId("time").value = this.time;
    byId("now").textContent = `${this.time.toFixed(2)} s`;
    for (const follower of this.followers) follower(this.time);
  },
  /** Play in real time, or faster if that would take over 20 s. */
  play(on) {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    byId("play").textContent = on ? "Pause" : "Play";
    if (!on) return;
    if (this.time >= this.end) this.set(0);
    let before = performance.now();
    const advance = () => {
      const now = performance.now();
      this.set(this.time + ((now - before) / 1000) * Math.max(1, this.end / 20));
      before = now;
      if (this.time < this.end) this.frame = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(advance);
  },
};

/** Show a section and let `fill` fill it, or hide it. */
function section(id, wanted, fill) {
  byId(id).hidden = !wanted;
  const content = byId(id).querySelector(".content");
  content.replaceChildren();
  if (wanted) fill(content);
}

/** Return a table. Each column is its heading and the class of its cells. */
function table(columns, rows) {
  const cells = (tag, row) => row.map((cell, k) => element(tag, { class: columns[k][1] ?? "" }, cell));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, cells("th", columns.map(([heading]) => heading)))),
    element("tbody", {}, rows.map((row) => element("tr", {}, cells("td", row)))),
  );
}

const verdictWord = (verdict) => element("span", { class: `verdict ${verdict}` }, verdict);
const swatch = (agent) => element("i", { colour: agent.colour });
const hint = (text) => element("p", { class: "hint" }, text);

function goTo(time) {
  clock.set(time);
  document.querySelector("#signals:not([hidden]), #paths:not([hidden]), #states:not([hidden])")?.scrollIntoView();
}

function timeLink(time) {
  if (time === null) return "-";
  return element("button", { class: "link", onclick: () => goTo(time) }, seconds(time));
}

function details(agent) {
  const tasks = agent.tasks.map((task) => [
    element("p", {}, verdictWord(task.verdict), " ", element("code", {}, task.label)),
    task.margins.length > 0 && hint(`Margins at ${seconds(task.time ?? 0)}, each in its own unit:`),
    element("ul", {}, task.margins.map(([text, margin]) =>
      element("li", {}, element("code", {}, text), `: ${margin === "-" ? "unknown" : margin}`))),
  ]);
  const [margin, chatter] = agent.effort;
  const effort = agent.band.length > 0 &&
    hint(`Least height above the funnel's lower edge: ${margin}. Chatter: ${chatter}.`);
  return element("tr", { class: "details" }, element("td", { colspan: 7 }, tasks, effort));
}

function agentTable(shown) {
  const columns = [
    ["Agent"], ["Verdict"], ["Robustness", "number"], ["Decided at", "number"], ["By", "words"],
    ["Funnel"], ["Peak input", "number"],
  ];
  const rows = shown.map((agent) => {
    const [verdict, robustness, decided, funnel, peak] = agent.cells;
    const task = agent.tasks?.[0];
    const toggle = ({ currentTarget: button }) => {
      const [row, open] = [button.closest("tr"), button.ariaExpanded === "true"];
      if (open) row.nextSibling.remove();
      else row.after(details(agent));
      button.ariaExpanded = String(!open);
    };
    const opener = { class: "link", "aria-expanded": false, title: "Task and margins", onclick: toggle };
    return [
      [swatch(agent), task ? element("button", opener, agent.name) : agent.name],
      verdictWord(verdict),
      robustness,
      task ? timeLink(task.time) : decided,
      element("code", {}, task?.predicate),
      element("span", { class: agent.breaches.length ? "bad" : "" }, funnel),
      peak,
    ];
  });
  return table(columns, rows);
}

function planTable(shown) {
  return table(
    [["Agent"], ["Findings"], ["Task", "words"]],
    shown.map(({ cells: [status, task], ...agent }) => [
      [swatch(agent), agent.name], verdictWord(status), element("code", {}, task),
    ]),
  );
}

function fillFindings(content) {
  content.append(table(
    [["Status"], ["Agent"], ["Topic"], ["Basis"], ["What was found", "words"]],
    run.findings.map(([status, agent, topic, basis, text, remedy, place]) => [
      verdictWord(status), agent, topic, basis,
      [text, remedy && hint(`Remedy: ${remedy}`), status !== "ok" && place && hint(place)],
    ]),
  ));
  if (run.more_findings) content.append(hint(`summary.json has ${run.more_findings} more.`));
}

function fillJudged(content) {
  if (run.least_separation !== null) {
    const asked = run.separation ? `${figure(run.separation)} m was asked for` : "none was asked for";
    const smallest = Math.min(...agents.filter(isRobot).map((agent) => agent.body_radius ?? 0));
    const touching = run.least_separation < 2 * smallest ? " At that distance their bodies overlap." : "";
    byId("separation").hidden = false;
    byId("separation").textContent =
      `Least separation between two robots' centres: ${figure(run.least_separation)} m; ${asked}.` +
      touching;
  }
  if (!run.judged.length) return;
  content.append(table(
    [["Formula"], ["Verdict"], ["Robustness", "number"], ["Decided at", "number"], ["By", "words"]],
    run.judged.map((item) => [
      item.label, verdictWord(item.verdict), item.robustness, timeLink(item.time),
      element("code", {}, item.predicate),
    ]),
  ));
}

function fillEvents(content) {
  content.append(table(
    [["Time", "number"], ["Agent"], ["Kind"], ["What happened", "words"]],
    run.events.map(([time, ...words]) => [timeLink(time), ...words]),
  ));
  if (run.more_events) content.append(hint(`summary.json has ${run.more_events} later events.`));
}

function fillQuality(content, shown) {
  const notes = run.notes.map((note) => element("li", {}, note));
  if (run.more_notes) notes.push(element("li", {}, `summary.json has ${run.more_notes} more notes.`));
  content.append(notes.length ? element("ul", { class: "scroll" }, notes) : hint("Nothing to remark on."));
  const columns = ["Samples", "Invalid", "Longest gap", "Time unknown"].map((text) => [text, "number"]);
  const rows = shown.filter((agent) => agent.tasks).map((agent) => [
    agent.name,
    String(agent.samples ?? 0),
    String(agent.invalid ?? 0),
    agent.longest_gap ? seconds(agent.longest_gap) : "-",
    seconds(agent.unknown.reduce((sum, [begin, end]) => sum + end - begin, 0)),
  ]);
  if (rows.length) content.append(table([["Agent"], ...columns], rows));
}

function legend(id, shown, rest) {
  const entries = shown.map((agent) => element("span", {}, swatch(agent), agent.name));
  if (rest.length) entries.push(element("span", {}, `${rest.length} others in grey, or red if they failed`));
  byId(id).querySelector(".legend").replaceChildren(...entries);
}

let first = 0;

/** Return the agents of the present page, and bring the pager up to date. */
function chooseAgents() {
  const query = byId("search").value.trim().toLowerCase();
  const exact = (agent) => agent.name.toLowerCase() === query;
  const found = agents
    .filter((agent) => agent.name.toLowerCase().includes(query) || agent.cells[0] === query)
    .sort((a, b) => exact(b) - exact(a));
  const shown = found.slice(first, first + PAGE);
  shown.forEach((agent, k) => (agent.colour = run.colours[k]));
  const beyond = run.total > agents.length ? ` The page holds ${agents.length}; summary.json has all ${run.total}.` : "";
  byId("pager").hidden = run.total <= PAGE;
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE >= found.length;
  byId("shown").textContent = shown.length
    ? `${first + 1} to ${first + shown.length} of ${found.length}, worst first. ` +
      `The charts below follow this table.${beyond}`
    : `No agent matches.${beyond}`;
  return shown;
}

function render() {
  const shown = chooseAgents();
  const rest = agents.filter((agent) => !shown.includes(agent));
  const funnels = shown.filter((agent) => agent.band.length);
  const driven = shown.filter((agent) => agent.inputs.some((rows) => rows.length));
  const scrolled = scrollY;
  clock.followers = [];
  section("agents", true, (content) => {
    content.append(isPlan ? planTable(shown) : agentTable(shown));
    if (!isPlan && shown.some((agent) => !agent.tasks)) {
      content.append(hint("Only the worst agents of so large a fleet have funnels and inputs here."));
    }
  });
  section("paths", agents.some(isRobot), () =>
    map.show(shown.filter(isRobot), clock, byId("search").value.trim() !== ""));
  section("signals", run.signals?.length, (content) => drawSignals(content, run.signals, clock, run.colours[0]));
  const bare = run.recorded && run.signals.length && !agents.some(isRobot); // its states are those signals
  section("states", agents.some(hasStates) && !bare, (content) => drawStates(content, shown, rest, clock));
  legend("paths", shown.filter(isRobot), rest.filter(isRobot));
  legend("states", shown.filter(hasStates), rest.filter(hasStates));
  section("funnels", funnels.length, (content) => drawFunnels(content, funnels, clock));
  section("inputs", driven.length, (content) => drawInputs(content, driven, clock, run.colours));
  section("timeline", agents.some((agent) => agent.legs.length), (content) =>
    drawTimeline(content, shown, rest, clock, run));
  section("quality", !isPlan, (content) => fillQuality(content, shown));
  clock.set(clock.time);
  scrollTo(0, scrolled);
}

function turnTo(index) {
  first = index;
  render();
}

for (const button of document.querySelectorAll("[data-time]")) {
  button.hidden = false;
  button.addEventListener("click", () => goTo(Number(button.dataset.time)));
}
byId("search").addEventListener("input", () => turnTo(0));
byId("previous").addEventListener("click", () => turnTo(first - PAGE));
byId("next").addEventListener("click", () => turnTo(first + PAGE));
byId("zoom-in").addEventListener("click", () => map.zoomBy(1.6));
byId("zoom-out").addEventListener("click", () => map.zoomBy(1 / 1.6));
byId("zoom-fit").addEventListener("click", () => map.zoomBy(null));
byId("play").addEventListener("click", () => clock.play(clock.frame === null));
byId("time").addEventListener("input", (event) => clock.set(event.target.valueAsNumber));
byId("time").max = run.end;
byId("clock").hidden = false;

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) render();
  drawnWidth = innerWidth;
});
if (isPlan) {
  section("findings", run.findings.length, fillFindings);
} else {
  section("judged", run.judged.length || run.least_separation !== null, fillJudged);
  section("events", run.events.length, fillEvents);
}
render();
