// The plane from above: the floor, goals, tubes, paths, and the robots at the clock's time.

function triangle([x, y], heading, size) {
  const corner = (turn, reach) => [
    x + reach * size * Math.cos(heading + turn),
    y - reach * size * Math.sin(heading + turn),
  ];
  return `${polyline([corner(0, 1.25), corner(2.4, 0.85), corner(-2.4, 0.85)])}Z`;
}

/** Return the ranges of x and y that hold these robots' paths. */
function closeUp(robots) {
  const around = (k) => (robot) =>
    robot.path.flatMap((row) => [-2, 2].map((side) => row[k] + side * (robot.body_radius ?? 0)));
  return [1, 2].map((k) => extent(robots.flatMap(around(k))));
}

/** Return the poses along a path that lie at least `apart` pixels from each other. */
function spacedPoses(path, pixel, apart) {
  const poses = [];
  for (const row of path.filter((row) => row.every(Number.isFinite))) {
    const [x, y] = pixel(row);
    const last = poses.at(-1)?.[0];
    if (!last || Math.hypot(x - last[0], y - last[1]) >= apart) poses.push([[x, y], row[3]]);
  }
  return poses;
}

class MapView {
  constructor(content, robots, run) {
    Object.assign(this, { content, robots, run, floor: new Floor(run.floor), zoom: 1, shift: [0, 0] });
    content.addEventListener("pointerdown", (event) => content.setPointerCapture(event.pointerId));
    content.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      this.shift[0] -= event.movementX / this.perMetre;
      this.shift[1] += event.movementY / this.perMetre;
      this.frame ??= requestAnimationFrame(() => this.draw());
    });
  }

  zoomBy(factor) {
    if (factor) this.zoom *= factor;
    else Object.assign(this, { zoom: 1, shift: [0, 0] });
    this.draw();
  }

  /** Draw the robots shown in colour, the first on top. With `closely`, frame them alone. */
  show(shown, clock, closely) {
    const ranges = closely && shown.length ? closeUp(shown) : this.run.view;
    if (ranges !== this.ranges) Object.assign(this, { ranges, zoom: 1, shift: [0, 0] });
    this.shown = [...shown].reverse();
    this.rest = this.robots.filter((robot) => !shown.includes(robot));
    this.draw();
    clock.follow((t) => this.place(t));
  }

  draw() {
    this.frame = null;
    const { origin } = this.run;
    const width = this.content.clientWidth;
    const [wide, tall] = this.ranges.map(([low, high]) => high - low);
    const height = Math.max(300, Math.min(720, (width * tall) / wide + 30));
    const box = { left: 62, right: width - 14, top: 12, bottom: height - 28 };
    const sizes = [box.right - box.left, box.bottom - box.top];
    this.perMetre = this.zoom * Math.min(sizes[0] / wide, sizes[1] / tall);
    const [across, up] = this.ranges.map(([low, high], k) =>
      [-0.5, 0.5].map((side) => (low + high) / 2 + this.shift[k] + (side * sizes[k]) / this.perMetre),
    );
    const [x, y] = [scale(across, [box.left, box.right]), scale(up, [box.bottom, box.top])];
    const marks = (range, k, toPixel) =>
      ticks(range.map((value) => value + origin[k]), sizes[k] / 90)
        .map(([value, label]) => [toPixel(value - origin[k]), `${label} m`]);
    const pixel = (this.pixel = (row) => [x(row[1]), y(row[2])]);
    const line = (rows) => polyline(rows.map(pixel));
    const outline = (points) => `${polyline(points.map(([a, b]) => [x(a), y(b)]))}Z`;
    const keepOuts = new Set(this.robots.flatMap((robot) => robot.keep_outs.map(outline)));
    const discs = (rows) => rows.map((row) => [...pixel(row), row[3] * this.perMetre]);
    const goal = (points, colour) =>
      points.length > 1
        ? stroke("goal", outline(points), colour)
        : stroke("aim", `M${x(points[0][0]) - 3} ${y(points[0][1])}h6m-3 -3v6`, colour);
    const astray = ({ path, breaches }) =>
      breaches.map(([begin, end]) => {
        const inside = path.filter(([t]) => t > begin && t < end);
        return line([rowAt(path, begin), ...inside, rowAt(path, end)].filter(Boolean));
      });
    const headings = (robot) =>
      spacedPoses(robot.path, pixel, 70).slice(0, 60).map((pose) => triangle(...pose, 6));
    this.movers = shape("g", { id: "robots" });
    const scene = clipped(
      box,
      this.floor.draw(x, y, this.perMetre),
      [...keepOuts].map((d) => stroke("keep-out", d)),
      crowd(this.rest, (robot) => line(robot.path)),
      this.rest.map((robot) => robot.goals.map((points) => goal(points, "var(--crowd)"))),
      this.shown.map((robot) => robot.goals.map((points) => goal(points, robot.colour))),
      this.shown.filter((robot) => robot.tube.length).map((robot) => [
        stroke("tube", sweep(discs(robot.tube)), robot.colour),
        stroke("planned", line(robot.tube), robot.colour),
      ]),
      this.shown.map((robot) => [
        stroke("astray", astray(robot).join("")),
        stroke("line", line(robot.path), robot.colour),
        stroke("heading", headings(robot).join(""), robot.colour),
      ]),
      this.floor.names(x, y),
      this.movers,
    );
    const svg = canvas(width, height, "Paths in the plane");
    const lines = grid(box, marks(across, 0, x), marks(up, 1, y));
    this.content.replaceChildren(filled(svg, {}, [lines, scene]));
    this.place(this.time ?? 0);
  }

  place(t) {
    this.time = t;
    const marker = (robot, size) => {
      const pose = rowAt(robot.path, t);
      return pose ? triangle(this.pixel(pose), pose[3], size) : "";
    };
    const small = (robot) =>
      marker(robot, Math.max(1.5, Math.min(7, (robot.body_radius ?? 0) * this.perMetre)));
    const robots = this.shown.filter((robot) => rowAt(robot.path, t)).map((robot) => {
      const [cx, cy] = this.pixel(rowAt(robot.path, t));
      const r = (robot.body_radius ?? 0) * this.perMetre;
      const disc = rowAt(robot.tube, t);
      return shape(
        "g",
        { colour: robot.colour },
        shape("title", {}, robot.name),
        disc && stroke("reach", circle(this.pixel(disc), disc[3] * this.perMetre), robot.colour),
        shape("circle", { class: "body", cx, cy, r }),
        stroke("robot", marker(robot, 9)),
      );
    });
    this.movers.replaceChildren(...crowd(this.rest, small, "robot"), ...robots);
  }
}
