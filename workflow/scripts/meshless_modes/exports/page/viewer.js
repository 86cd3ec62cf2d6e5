// The controls of each result: which mode is shown and, in 3D, which quantity at what level.

const MODES_FOLLOWING = 3;
const ZOOM_STEP = 1.3;

function startViewer(viewer) {
  const data = JSON.parse(viewer.querySelector("script").textContent);
  const find = (selector) => viewer.querySelector(selector);
  const [mode, quantity, level] = ["mode", "quantity", "level"].map((name) => find(`[name=${name}]`));
  const scene = quantity && startScene(find(".scene"), data);
  const index = () => mode?.selectedIndex ?? 0;
  // A quantity that the user has chosen stays chosen from mode to mode.
  const fieldOf = ({ fields, strongest }) => fields[quantity.selectedIndex ? quantity.selectedIndex - 1 : strongest];

  function drawMaps(figure, structure) {
    figure.querySelector(".caption").textContent = structure.caption;
    const maps = figure.querySelector(".maps");
    maps.replaceChildren();
    for (const field of scene ? [fieldOf(structure)] : structure.fields) {
      for (const plane of data.planes) drawMap(maps, data.axes, plane, field);
    }
  }

  // The slider runs over a field's range or, if that is about zero, over its positive half.
  const rangeOf = (field) => (isSigned(field) ? [0, field.limits[1]] : field.limits);

  function drawLevel(detail) {
    const field = fieldOf(data.structures[index()]), range = rangeOf(field);
    const value = between(range, Number(level.value));
    const values = field.paired ? [value, -value] : [value];
    scene.show(field, values.map((one) => shareOf(field.limits, one)), detail);
    const text = `${numberText(value, (range[1] - range[0]) / 50)} ${field.unit}`.trim();
    const colours = field.paired ? ` in red, and −${text} in blue` : "";
    const scale = data.charts.length ? ", of a mode of unit rms" : "";
    find("output").textContent = `Surfaces of ${field.name} = ${text}${colours}${scale}`;
  }

  function show() {
    const structure = data.structures[index()];
    drawMaps(find(".chosen"), structure);
    find(".charts").replaceChildren();
    structure.curves.forEach((curve, at) => drawChart(find(".charts"), data.charts[at], curve));
    find(".following").replaceChildren();
    for (const next of data.structures.slice(index() + 1, index() + 1 + MODES_FOLLOWING)) {
      const figure = find(".following").appendChild(document.createElement("figure"));
      figure.append(find(".caption").cloneNode(), find(".maps").cloneNode());
      drawMaps(figure, next);
    }
    if (scene) {
      level.value = shareOf(rangeOf(fieldOf(structure)), fieldOf(structure).level);
      drawLevel();
    }
  }

  function turnTo(step) {
    mode.selectedIndex = clamp(index() + step, 0, mode.length - 1);
    show();
  }

  const buttons = {
    previous: () => turnTo(-1),
    next: () => turnTo(1),
    in: () => scene.look(({ zoom }) => ({ zoom: zoom * ZOOM_STEP })),
    out: () => scene.look(({ zoom }) => ({ zoom: zoom / ZOOM_STEP })),
    reset: () => scene.look(() => FIRST_VIEW),
  };
  viewer.querySelectorAll("button").forEach((button) => (button.onclick = buttons[button.name]));
  viewer.querySelectorAll("select").forEach((select) => (select.onchange = show));
  if (scene) {
    level.oninput = () => drawLevel(0.5);
    level.onchange = () => drawLevel();
  }
  show();
}

// One at a time, so that the first screen does not wait. Printing takes all that are left.
const waiting = [...document.querySelectorAll(".viewer")];
function startNext() {
  if (waiting.length) startViewer(waiting.shift());
  if (waiting.length) setTimeout(startNext);
}
setTimeout(startNext);
addEventListener("beforeprint", () => waiting.splice(0).forEach(startViewer));

// From a page on disk, a browser ignores `download` and would show a VTK file as text.
for (const path of location.protocol === "file:" ? document.querySelectorAll(".downloads code") : []) {
  const link = path.closest("li").querySelector("a");
  link.onclick = (event) => {
    event.preventDefault();
    path.textContent = decodeURIComponent(link.pathname).replace(/^\/(?=[A-Z]:)/i, "");
    path.parentElement.hidden = false;
  };
}
