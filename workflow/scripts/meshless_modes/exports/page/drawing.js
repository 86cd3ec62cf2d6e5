// Maps and charts as SVG, from what viewer_data.py packs. Users' names only ever become text.

// In an SVG's own units, which are about a pixel: its margins, and the room for a colour bar, and a digit.
const [LEFT, RIGHT, ABOVE, BELOW, BAR, LETTER] = [62, 14, 22, 40, 28, 8];
const [ROW_WIDTH, CHART_HEIGHT, HIGHEST_MAP, LOWEST_BAR, MAP_PIXELS] = [880, 140, 300, 62, 320];

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addText(svg, text, x, y, anchor = "middle", turn = 0) {
  const transform = `translate(${x} ${y}) rotate(${turn})`;
  return add(svg, "text", { transform, dy: "0.35em", "text-anchor": anchor }, text);
}

const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const between = ([low, high], share) => low + share * (high - low);
const shareOf = ([low, high], value) => (value - low) / (high - low || 1);
const isSigned = ({ limits }) => limits[0] === -limits[1];
const PALETTES = { true: bytesOf(COLOURS.signed), false: bytesOf(COLOURS.unsigned) };

// The packed numbers, each from 0 to 1 across its limits.
function sharesOf(packed) {
  const bytes = bytesOf(packed.bytes);
  const counts = packed.steps > 255 ? new Uint16Array(bytes.buffer) : bytes;
  return Float32Array.from(counts, (count) => count / packed.steps);
}

// A function of a place in the unit box, which interpolates between the centres of the cells.
function sampler(packed) {
  const [values, [nx, ny, nz = 1]] = [sharesOf(packed), packed.shape];
  const [dx, dy, dz] = [ny * nz, nz, nz > 1 ? 1 : 0];
  const place = (share, count) => Math.max(0, Math.min(count - 1.001, share * count - 0.5));
  return (x, y, z = 0) => {
    const a = place(x, nx), b = place(y, ny), c = place(z, nz);
    const at = (a | 0) * dx + (b | 0) * dy + (c | 0);
    const u = a - (a | 0), v = b - (b | 0), w = c - (c | 0);
    const along = (from) => values[from] + w * (values[from + dz] - values[from]);
    const near = along(at) * (1 - v) + along(at + dy) * v;
    return near * (1 - u) + (along(at + dx) * (1 - v) + along(at + dx + dy) * v) * u;
  };
}

// To the digit that `step` changes.
function numberText(value, step) {
  const place = Math.floor(Math.log10(step) + 1e-9);
  if (Math.abs(value) < step / 2) return "0";
  const size = Math.floor(Math.log10(Math.abs(value)) + 1e-9);
  const text = size < -3 || size > 3
    ? value.toExponential(Math.max(0, size - place)).replace("+", "")
    : value.toFixed(Math.max(0, -place));
  return text.replaceAll("-", "−");
}

// Round values within the limits, `most` at the most, each with its share of the axis and its text.
function ticksOf(limits, most) {
  const rough = (limits[1] - limits[0]) / Math.max(most, 1.5);
  if (!(rough > 0)) return [[0, String(Number(limits[0].toPrecision(3)))]];
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const ticks = [];
  for (let at = Math.ceil(limits[0] / step - 0.01); at <= limits[1] / step + 0.01; at++) {
    ticks.push([shareOf(limits, at * step), numberText(at * step, step)]);
  }
  return ticks.length ? ticks : ticksOf(limits, 2 * Math.max(most, 1.5));
}

// An axis far from zero, such as one of Unix time, is read from a round value near its start.
function withOffset(axis) {
  const [low, high] = axis.limits, decade = 10 ** Math.ceil(Math.log10(high - low));
  if (axis.logarithmic || !(decade > 0 && Math.abs(low) > 100 * decade)) return axis;
  const offset = Number((Math.floor(low / decade) * decade).toPrecision(14));
  const label = `${axis.label} ${offset > 0 ? "−" : "+"} ${Math.abs(offset)}`;
  return { ...axis, label, limits: [low - offset, high - offset] };
}

function decadesOf(limits) {
  const ticks = ticksOf(limits, 5).map(([share]) => [share, between(limits, share)]);
  const whole = ticks.filter(([, power]) => Math.abs(power - Math.round(power)) < 1e-6);
  const text = (power) => numberText(10 ** power, 10 ** (whole.length > 1 ? power : power - 1));
  return (whole.length > 1 ? whole : ticks).map(([share, power]) => [share, text(power)]);
}

// A frame with its ticks and labels. What is drawn in the group that it returns spans the unit square.
function addAxes(svg, width, height, ...axes) {
  const [across, up] = axes.map(withOffset);
  const x = (share) => LEFT + width * share;
  const y = (share) => ABOVE + height * (up.reversed ? share : 1 - share);
  const inside = add(svg, "g", { transform: `matrix(${width} 0 0 ${y(1) - y(0)} ${LEFT} ${y(0)})` });
  let frame = `M${LEFT} ${ABOVE}h${width}v${height}h${-width}z`;
  for (const [share, text] of ticksOf(across.limits, width / 42)) {
    frame += `M${x(share)} ${ABOVE + height}v4`;
    addText(svg, text, x(share), ABOVE + height + 13);
  }
  for (const [share, text] of up.logarithmic ? decadesOf(up.limits) : ticksOf(up.limits, height / 22)) {
    frame += `M${LEFT} ${y(share)}h-4`;
    addText(svg, text, LEFT - 6, y(share), "end");
  }
  add(svg, "path", { d: frame, class: "frame" });
  addText(svg, across.label, x(0.5), ABOVE + height + 30);
  addText(svg, up.label, 8, y(0.5), "middle", -90);
  return { inside, x, y };
}

function addPanel(parent, width, height, share, description) {
  const viewBox = `0 0 ${width} ${ABOVE + height + BELOW}`;
  return add(parent, "svg", { viewBox, style: `--share: ${share}`, role: "img", "aria-label": description });
}

// An image of the unit square, whose colour at each place is that of `shareAt` on the field's scale.
function addImage(parent, field, columns, rows, shareAt) {
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  const [image, palette] = [new ImageData(columns, rows), PALETTES[isSigned(field)]];
  image.data.fill(255);
  for (let row = 0, at = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++, at += 4) {
      const colour = 3 * Math.round(255 * shareAt((column + 0.5) / columns, (row + 0.5) / rows));
      for (let channel = 0; channel < 3; channel++) image.data[at + channel] = palette[colour + channel];
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  add(parent, "image", { href: canvas.toDataURL(), width: 1, height: 1, preserveAspectRatio: "none" });
}

// A row holds two maps of a plane, or the three slices of a volume.
function drawMap(parent, axes, plane, field) {
  const whole = ROW_WIDTH / axes.length;
  const barHeight = (width) => Math.max(LOWEST_BAR, Math.min(HIGHEST_MAP, width * plane.aspect));
  const ticks = ticksOf(field.limits, barHeight(whole - LEFT - 2 * BAR) / 19);
  const barRoom = BAR + LETTER * Math.max(...ticks.map(([, text]) => text.length)) + (field.unit ? 18 : 0);
  const width = Math.min(whole - LEFT - barRoom, HIGHEST_MAP / plane.aspect);
  const [height, tall] = [width * plane.aspect, barHeight(width)];
  const title = [field.name, plane.name].filter(Boolean).join(", ");
  const svg = addPanel(parent, whole, tall, 1 / axes.length, `A map of ${title}`);
  const { inside, x } = addAxes(svg, width, height, ...plane.free.map((axis) => axes[axis]));
  const [sample, place] = [sampler(field), [...plane.through]];
  const columns = Math.ceil(MAP_PIXELS / Math.max(1, plane.aspect));
  addImage(inside, field, columns, Math.ceil(columns * plane.aspect), (across, up) => {
    place[plane.free[0]] = across;
    place[plane.free[1]] = up;
    return sample(place[0], place[1], place[2]);
  });
  for (const [style, d] of Object.entries(plane.outlines)) add(inside, "path", { d, class: style });
  addText(svg, title, x(0.5), ABOVE - 11);

  const left = x(1) + 10;
  const bar = add(svg, "g", { transform: `matrix(9 0 0 ${-tall} ${left} ${ABOVE + tall})` });
  addImage(bar, field, 1, 256, (_, up) => up);
  add(svg, "rect", { x: left, y: ABOVE, width: 9, height: tall, class: "frame" });
  for (const [share, text] of ticks) addText(svg, text, left + 13, ABOVE + tall * (1 - share), "start");
  addText(svg, field.unit, x(1) + barRoom - 10, ABOVE + tall / 2, "middle", -90);
}

function drawChart(parent, chart, curve) {
  const svg = addPanel(parent, ROW_WIDTH / 2, CHART_HEIGHT, 0.5, chart.labels.toReversed().join(" over "));
  const [xs, ys] = [sharesOf(chart.x), sharesOf(curve)];
  const limits = [between(curve.limits, -0.05), between(curve.limits, 1.05)];
  const across = { label: chart.labels[0], limits: chart.x.limits };
  const up = { label: chart.labels[1], limits, logarithmic: chart.logarithmic };
  const { x, y } = addAxes(svg, ROW_WIDTH / 2 - LEFT - RIGHT, CHART_HEIGHT, across, up);
  const point = (at) => [x(xs[at]), y((ys[at] + 0.05) / 1.1)].map((one) => one.toFixed(1));
  const starts = new Set([0, ...chart.pauses]);
  // A snapshot between two pauses is a line of no length, which its round cap shows.
  const d = Array.from(xs, (_, at) => (starts.has(at) ? `M${point(at)}h0` : `L${point(at)}`));
  add(svg, "path", { d: d.join(""), class: "curve" });
  if ("marked" in curve) {
    const [cx, cy] = point(curve.marked);
    add(svg, "circle", { cx, cy, r: 4, class: "mark" });
  }
}
