// Isosurfaces, found along a ray through each pixel. That needs no WebGL, so it also prints.

const [ABOVE_LEVEL, BELOW_LEVEL, BODY] = [[217, 98, 43], [58, 140, 203], [150, 150, 150]];
const FIRST_VIEW = { azimuth: 0.5, elevation: 0.45, zoom: 1 };
// Pixels: around the box for its labels, and from an edge to its ticks' texts and to its label.
const [SCENE_MARGIN, TO_TICKS, TO_LABEL] = [52, 16, 40];
const AXES = [0, 1, 2];

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// A parallel projection of the unit box, as large as leaves room for the labels.
function cameraOf(axes, { azimuth, elevation, zoom }, width, height) {
  const extents = axes.map(({ limits }) => limits[1] - limits[0]);
  const longest = Math.max(...extents);
  const sides = AXES.map((at) => Math.max(extents[at] / longest, 0.05) * (axes[at].reversed ? -1 : 1));
  const [sin, cos, rise, run] = [Math.sin(azimuth), Math.cos(azimuth), Math.sin(elevation), Math.cos(elevation)];
  const [right, up, ahead] = [[cos, sin, 0], [-sin * rise, cos * rise, run], [-sin * run, cos * run, -rise]];
  const spanned = (direction) => dot(direction.map(Math.abs), sides.map(Math.abs));
  const room = (pixels) => pixels - 2 * SCENE_MARGIN;
  const scale = zoom * Math.min(room(width) / Math.hypot(sides[0], sides[1]), room(height) / spanned(up));
  function project(place) {
    const point = AXES.map((at) => (place[at] - 0.5) * sides[at]);
    return [width / 2 + scale * dot(point, right), height / 2 - scale * dot(point, up)];
  }
  return { sides, right, up, ahead, scale, project, width, height };
}

// The three walls at the back, and each axis's ticks and label on an edge of the box's outline.
function drawBox(svg, axes, { sides, ahead, project, width, height }) {
  const far = AXES.map((at) => (ahead[at] * sides[at] > 0 ? 1 : 0));
  const corner = (changes) => project(Object.assign([...far], changes));
  for (const axis of AXES) {
    const [a, b] = AXES.filter((other) => other !== axis);
    const points = [[0, 0], [0, 1], [1, 1], [1, 0]].map(([u, v]) => corner({ [a]: u, [b]: v }));
    add(svg, "polygon", { points: points.join(" "), class: "wall" });
  }
  const taken = [];
  for (const axis of AXES) {
    const others = AXES.filter((other) => other !== axis);
    const edges = others.map((other) => (share) => corner({ [axis]: share, [other]: 1 - far[other] }));
    // Of the two edges, the lower one; for the upright axis, the left one.
    const merit = (edge) => (axis === 2 ? -edge(0.5)[0] : edge(0.5)[1]);
    const edge = merit(edges[0]) > merit(edges[1]) ? edges[0] : edges[1];
    const [[x0, y0], [x1, y1], middle] = [edge(0), edge(1), edge(0.5)];
    const length = Math.hypot(x1 - x0, y1 - y0) || 1;
    const outward = (y1 - y0) * (middle[0] - width / 2) - (x1 - x0) * (middle[1] - height / 2) < 0 ? -1 : 1;
    const beside = ([x, y], gap) => [x + (outward * gap * (y1 - y0)) / length, y - (outward * gap * (x1 - x0)) / length];
    for (const [share, text] of length > 25 ? ticksOf(axes[axis].limits, length / 36) : []) {
      const d = `M${edges[0](share)}L${corner({ [axis]: share })}L${edges[1](share)}`;
      add(svg, "path", { d, class: "grid", fill: "none" });
      const [x, y] = beside(edge(share), TO_TICKS);
      const isFree = taken.every(([left, top]) => Math.abs(x - left) > 26 || Math.abs(y - top) > 12);
      if (isFree && x > 16 && x < width - 16 && y > 8 && y < height - 8) {
        addText(svg, text, x, y);
        taken.push([x, y]);
      }
    }
    // However far one zooms in, the label stays in the frame.
    const label = addText(svg, axes[axis].label, 0, 0);
    const [[x, y], half] = [beside(middle, TO_LABEL), label.getComputedTextLength() / 2 + 2];
    const turn = axis === 2 ? -90 : 0;
    const [across, down] = turn ? [10, half] : [half, 10];
    label.setAttribute("transform", `translate(${clamp(x, across, width - across)} ${clamp(y, down, height - down)}) rotate(${turn})`);
  }
}

// `surfaces` are where a `sample` passes a `level`. Those of the flow are not drawn `outside` it.
function drawSurfaces(canvas, camera, surfaces, outside, cells, detail) {
  const { sides, right, up, ahead, scale } = camera;
  const [width, height] = [camera.width, camera.height].map((size) => Math.round(size * detail));
  const image = new ImageData(width, height);
  const heading = AXES.map((at) => ahead[at] / sides[at] || 1e-9);
  const step = 0.7 / Math.hypot(...AXES.map((at) => heading[at] * cells[at]));
  const light = AXES.map((at) => -0.8 * ahead[at] + 0.5 * up[at] - 0.33 * right[at]);
  const [start, [hx, hy, hz]] = [[0, 0, 0], heading];

  // The distance to the first crossing of the surface between `from` and `to`, or else Infinity.
  function distanceTo({ sample, level, colour }, from, to) {
    const [x, y, z] = start, count = Math.ceil((to - from) / step), stride = (to - from) / count;
    let before = sample(x + from * hx, y + from * hy, z + from * hz) - level;
    for (let at = 1; at <= count; at++) {
      const t = from + at * stride, after = sample(x + t * hx, y + t * hy, z + t * hz) - level;
      if (before < 0 !== after < 0) {
        const hit = t - (stride * after) / (after - before);
        if (colour === BODY || !outside || outside(x + hit * hx, y + hit * hy, z + hit * hz) < 0.5) return hit;
      }
      before = after;
    }
    return Infinity;
  }

  function brightness({ sample }, t) {
    const [x, y, z] = AXES.map((at) => start[at] + t * heading[at]), [a, b, c] = cells.map((count) => 0.8 / count);
    const slope = [
      (sample(x + a, y, z) - sample(x - a, y, z)) / (a * sides[0]),
      (sample(x, y + b, z) - sample(x, y - b, z)) / (b * sides[1]),
      (sample(x, y, z + c) - sample(x, y, z - c)) / (c * sides[2]),
    ];
    return 0.42 + (0.68 * Math.abs(dot(slope, light))) / (Math.hypot(...slope) || 1);
  }

  for (let pixel = 0; pixel < width * height; pixel++) {
    const u = ((pixel % width) + 0.5 - width / 2) / (scale * detail);
    const v = (height / 2 - Math.floor(pixel / width) - 0.5) / (scale * detail);
    let from = -Infinity, to = Infinity, nearest = null;
    for (let at = 0; at < 3; at++) {
      start[at] = 0.5 + (u * right[at] + v * up[at]) / sides[at];
      const low = -start[at] / heading[at], high = (1 - start[at]) / heading[at];
      from = Math.max(from, Math.min(low, high));
      to = Math.min(to, Math.max(low, high));
    }
    for (const surface of from < to ? surfaces : []) {
      const distance = distanceTo(surface, from, to);
      if (distance <= to) [to, nearest] = [distance, surface];
    }
    if (nearest) {
      const factor = brightness(nearest, to);
      image.data.set([...nearest.colour.map((channel) => channel * factor), 255], 4 * pixel);
    }
  }
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
}

// Returns its two controls: `show`, and `look`, which takes changes to the view.
function startScene(element, data) {
  const svg = add(element, "svg", { role: "img", "aria-label": "Isosurfaces" });
  const canvas = element.appendChild(document.createElement("canvas"));
  const outside = data.outside && sampler(data.outside);
  const bodies = data.bodies ? [{ sample: sampler(data.bodies), level: 0.5, colour: BODY }] : [];
  let view = FIRST_VIEW, surfaces = [], cells = [], last = null;

  function draw(detail = 1.5) {
    const width = element.clientWidth, height = Math.min(0.9 * width, 440);
    const camera = cameraOf(data.axes, view, width, height);
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.replaceChildren();
    drawBox(svg, data.axes.map(withOffset), camera);
    drawSurfaces(canvas, camera, [...bodies, ...surfaces], outside, cells, detail);
  }

  function look(change, detail) {
    view = { ...view, ...change(view) };
    view.zoom = clamp(view.zoom, 0.5, 8);
    view.elevation = clamp(view.elevation, -Math.PI / 2, Math.PI / 2);
    draw(detail);
  }

  element.onpointerdown = (event) => {
    last = event;
    element.setPointerCapture(event.pointerId);
  };
  element.onpointermove = (event) => {
    if (!last) return;
    const [across, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
    last = event;
    look(({ azimuth, elevation }) => ({ azimuth: azimuth - across / 150, elevation: elevation + down / 150 }), 0.5);
  };
  element.onlostpointercapture = () => {
    last = null;
    draw();
  };

  // `levels` are shares of the field's limits: the first is drawn red, and a second blue.
  function show(field, levels, detail) {
    const sample = sampler(field);
    surfaces = levels.map((level, at) => ({ sample, level, colour: [ABOVE_LEVEL, BELOW_LEVEL][at] }));
    cells = field.shape;
    draw(detail);
  }
  return { show, look };
}
