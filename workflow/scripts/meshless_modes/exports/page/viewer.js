// Isosurfaces of the structures that volumes.py packs. Users' names only ever become text.
"use strict";

const POSITIVE = "#d9622b";
const NEGATIVE = "#3a8ccb";
const CONFIG = { displayModeBar: false, responsive: true, scrollZoom: false };
const WALL = { showbackground: true, backgroundcolor: "#eef1f4", gridcolor: "#fff" };

// Plotly reads tags in titles, and turns these entities back into their characters.
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function nodesOf([xs, ys, zs]) {
  const nodes = { x: [], y: [], z: [] };
  for (const x of xs) for (const y of ys) for (const z of zs) {
    nodes.x.push(x);
    nodes.y.push(y);
    nodes.z.push(z);
  }
  return nodes;
}

function layoutOf(data) {
  const extents = data.lines.map((line) => line.at(-1) - line[0]);
  const camera = { eye: { x: 1, y: -1.9, z: 1 }, center: { x: 0, y: 0, z: -0.15 } };
  const scene = { aspectmode: "manual", aspectratio: {}, camera };
  ["x", "y", "z"].forEach((axis, at) => {
    const range = [data.lines[at][0], data.lines[at].at(-1)];
    const share = Math.max(extents[at] / Math.max(...extents), 0.05);
    if (axis === "y" && data.downwards) range.reverse();
    const title = { text: literal(data.axes[at]) };
    scene[`${axis}axis`] = { ...WALL, title, range, nticks: Math.ceil(2 + 5 * share) };
    scene.aspectratio[axis] = 1.5 * share;
  });
  return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept", hovermode: false };
}

function surface(nodes, value, level, colour) {
  const hidden = { show: false };
  return {
    type: "isosurface",
    ...nodes,
    value,
    isomin: level,
    isomax: level,
    surface: { count: 1 },
    caps: { x: hidden, y: hidden, z: hidden },
    colorscale: [[0, colour], [1, colour]],
    showscale: false,
    lighting: { ambient: 0.7, diffuse: 0.6, specular: 0.1 },
    lightposition: { x: 1e4, y: 1e5, z: 1e5 },
  };
}

function start(viewer) {
  const data = JSON.parse(viewer.querySelector("script").textContent);
  const [structure, quantity] = viewer.querySelectorAll("select");
  const [slider, output, scene] = ["input", "output", ".scene"].map((s) => viewer.querySelector(s));
  const [nodes, layout] = [nodesOf(data.lines), layoutOf(data)];
  const chosen = () => data.structures[structure.selectedIndex].fields[quantity.selectedIndex];

  function draw() {
    const field = chosen();
    const value = Array.from(atob(field.bytes), (byte) => ((byte.charCodeAt(0) << 24) >> 24) / 127);
    const level = Number(slider.value);
    const traces = [surface(nodes, value, level, POSITIVE)];
    if (field.signed && value.some((one) => one < -level)) {
      traces.push(surface(nodes, value, -level, NEGATIVE));
    }
    output.textContent = (traces.length > 1 ? "±" : "") + Number((level * field.limit).toPrecision(2));
    Plotly.react(scene, traces, layout, CONFIG);
  }

  function choose() {
    // The last two quantities of a velocity are derived, and stay chosen from mode to mode.
    if (this === structure && quantity.selectedIndex < 3) {
      quantity.selectedIndex = data.structures[structure.selectedIndex].strongest;
    }
    slider.value = chosen().level;
    draw();
  }

  structure.onchange = quantity.onchange = choose;
  slider.onchange = draw;
  choose.call(structure);
}

// A scene takes a moment to build, so each waits until it is scrolled to.
const watcher = new IntersectionObserver((entries) => {
  for (const { isIntersecting, target } of entries) {
    if (!isIntersecting) continue;
    watcher.unobserve(target);
    start(target);
  }
}, { rootMargin: "600px" });
document.querySelectorAll(".viewer").forEach((viewer) => watcher.observe(viewer));
