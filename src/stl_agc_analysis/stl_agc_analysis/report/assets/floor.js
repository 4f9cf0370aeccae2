// What stands still in the plane: the map, the arena, obstacles and regions. And tubes across it.

/** Return a circle's path in pixels, clockwise on the screen. */
function circle([x, y], radius) {
  const r = Math.min(radius, 1e5).toFixed(1);
  return `M${(x - r).toFixed(1)} ${y.toFixed(1)}a${r} ${r} 0 1 1 ${2 * r} 0a${r} ${r} 0 1 1 ${-2 * r} 0`;
}

/** Return the path around all that a disc sweeps. Its parts turn one way, so they fill as one. */
function sweep(discs) {
  let [d, before] = ["", null];
  for (const [x, y, r] of discs) {
    if (!Number.isFinite(x + y + r)) {
      before = null;
      continue;
    }
    const [a, b, q] = before ?? [x, y, r];
    const length = Math.hypot(x - a, y - b);
    if (before && length + Math.abs(r - q) < 0.5) continue;
    d += circle([x, y], r);
    if (length) {
      const [u, v] = [(y - b) / length, (a - x) / length];
      const sides = [[a + q * u, b + q * v], [x + r * u, y + r * v], [x - r * u, y - r * v]];
      d += `${polyline([...sides, [a - q * u, b - q * v]])}Z`;
    }
    before = [x, y, r];
  }
  return d;
}

class Floor {
  constructor({ map, arena, obstacles, regions, labels }) {
    const outlines = (shapes) => shapes.map((rows) => unpack(rows, 2));
    Object.assign(this, { map, arena, labels });
    Object.assign(this, { obstacles: outlines(obstacles), regions: outlines(regions) });
    if (!map) return;
    const [width, height] = map.size;
    this.image = shape("image", { class: "map", width, height, href: `data:image/png;base64,${map.png}` });
  }

  /** Return what lies under the robots. `x` and `y` turn metres into pixels. */
  draw(x, y, perMetre) {
    const { map, arena, image } = this;
    // Two rows are a disc: its centre, and its radius.
    const edge = (rows) =>
      rows.length === 2
        ? circle([x(rows[0][0]), y(rows[0][1])], rows[1][0] * perMetre)
        : `${polyline(rows.map(([a, b]) => [x(a), y(b)]))}Z`;
    let beyond = null;
    if (map) {
      const [[a, b, yaw], cell] = [map.pose, map.cell * perMetre];
      const turn = `rotate(${(-yaw * 180) / Math.PI})`;
      image.setAttribute("transform", `translate(${x(a)} ${y(b)}) ${turn} scale(${cell} ${-cell})`);
      const [width, height] = map.size;
      beyond = stroke("beyond", `M-2e4 -2e4h4e4v4e4h-4e4ZM0 0V${height}H${width}V0Z`);
      beyond.setAttribute("transform", image.getAttribute("transform"));
      image.style.imageRendering = cell > 1.5 ? "pixelated" : "auto";
    }
    return [
      beyond,
      image,
      arena && stroke("arena", `M${x(arena[0][0])} ${y(arena[1][0])}H${x(arena[0][1])}` +
        `V${y(arena[1][1])}H${x(arena[0][0])}Z`),
      this.regions.map((rows) => stroke("region", edge(rows))),
      this.obstacles.map((rows) => stroke("obstacle", edge(rows))),
    ];
  }

  names(x, y) {
    return this.labels.map(([name, a, b]) =>
      shape("text", { class: "label", x: x(a), y: y(b) - 4, "text-anchor": "middle" }, name));
  }
}
