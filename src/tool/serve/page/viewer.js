// The page at `/`: originals on the left of a slider, compressed textures on its right, and their
// costs. Text from a source is only ever set as text.

import { Camera } from "./camera.js";
import { Painter } from "./painter.js";
import { TileStore, fetchJson, usableFormats } from "./tiles.js";

/** @import {Cost} from "../../../../web/src/tiles/store.js" */
/** @import {Extent} from "./camera.js" */
/**
 * @typedef {object} Catalog
 * @property {string[]} formats
 * @property {string[]} qualities
 * @property {(Extent & {id: string, attribution?: string, error?: string, baked?: boolean, formats?: string[]})[]} sources
 */

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 */
function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

/** @param {string} id @param {string} text */
function say(id, text) {
  element(id, HTMLElement).textContent = text;
}

/** @param {string} id @param {string[]} names @param {string} [initial] */
function menu(id, names, initial) {
  const select = element(id, HTMLSelectElement);
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === initial)));
  return select;
}

/** Fills one column of the table. @param {string} column @param {Cost[]} costs @param {boolean} encoded */
function report(column, costs, encoded) {
  const values = (/** @type {keyof Cost} */ key) => costs.flatMap((cost) => cost[key] ?? []);
  const sum = (/** @type {number[]} */ numbers) => numbers.reduce((a, b) => a + b, 0);
  say(`${column}-tiles`, String(costs.length));
  for (const key of /** @type {const} */ (["wire", "memory"])) {
    say(`${column}-${key}`, `${Math.round(sum(values(key)) / 1024).toLocaleString("en")} KiB`);
  }
  for (const key of /** @type {const} */ (["fetch", "encode", "upload"])) {
    const times = values(key);
    const none = encoded && costs.length ? "cached" : "–";
    say(`${column}-${key}`, times.length ? `${(sum(times) / times.length).toFixed(1)} ms` : none);
  }
}

/** @param {Catalog} catalog @param {string} token */
function show(catalog, token) {
  const canvas = element("map", HTMLCanvasElement);
  const gl = canvas.getContext("webgl2", { antialias: false, depth: false });
  if (!gl) throw new Error("This browser has no WebGL 2.");
  let formats = usableFormats(gl, catalog.formats);
  const sourceMenu = menu("source", catalog.sources.map(({ id }) => id));
  const formatMenu = menu("format", []);
  const qualityMenu = menu("quality", catalog.qualities, "fast");
  const split = element("split", HTMLInputElement);
  const painter = new Painter(gl, canvas);
  let notice = "";
  /** The originals, then the textures. @type {TileStore[]} */
  let stores = [];
  let frame = 0;

  const draw = () => {
    frame = 0;
    const visible = camera.visible();
    const [ids, squares] = [visible.map(({ id }) => id), visible.map(({ square }) => square)];
    const edges = [0, split.valueAsNumber / 100, 1];
    if (!stores.length) painter.paint([], [], 0, 1);
    for (const [side, store] of stores.entries()) {
      painter.paint(squares, store.pieces(ids), edges[side], edges[side + 1]);
      report(side ? "texture" : "original", store.costs, side > 0 && formats.length > 0);
    }
    const divider = element("divider", HTMLElement);
    divider.style.left = `${split.value}%`;
    divider.hidden = edges[1] % 1 === 0;
    say("zoom", `zoom ${camera.zoom.toFixed(1)}`);
    say("error", source().error ?? stores.find((store) => store.error)?.error ?? notice);
    canvas.ariaBusy = String(!stores.every((store) => store.settled));
  };
  const redraw = () => {
    canvas.ariaBusy = "true";
    frame ||= requestAnimationFrame(draw);
  };
  const camera = new Camera(canvas, redraw);
  const source = () => catalog.sources[sourceMenu.selectedIndex];

  const reload = () => {
    const { id, minzoom, attribution, baked } = source();
    const shared = { url: `tiles/${encodeURIComponent(id)}`, minzoom, token, onChange: redraw };
    const format = formats.find(({ name }) => name === formatMenu.value);
    const compressed = { format, query: { quality: qualityMenu.value } };
    for (const store of stores) store.clear();
    // A baked source has no originals, so both sides show its textures.
    const sides = baked ? (format ? [compressed, compressed] : []) : [{}, compressed];
    stores = sides.map((side) => new TileStore(gl, { ...shared, ...side }));
    say("attribution", attribution ?? "");
    say("texture-name", formatMenu.value || "original");
    redraw();
  };
  const changeSource = () => {
    const { baked, formats: offered = catalog.formats } = source();
    formats = usableFormats(gl, offered);
    const names = formats.map(({ name }) => name);
    const chosen = names.includes(formatMenu.value) ? formatMenu.value : names[0];
    menu("format", offered.filter((name) => names.includes(name)), chosen);
    qualityMenu.disabled = Boolean(baked);
    const lack = baked ? "lacks this source's format" : "has none of the formats, so both sides are the original";
    notice = formats.length ? "" : `This browser ${lack}.`;
    if (!source().error) camera.show(source());
    reload();
  };
  sourceMenu.onchange = changeSource;
  formatMenu.onchange = qualityMenu.onchange = reload;
  split.oninput = redraw;
  element("zoom-in", HTMLElement).onclick = () => camera.zoomBy(1);
  element("zoom-out", HTMLElement).onclick = () => camera.zoomBy(-1);
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => location.reload());
  new ResizeObserver(redraw).observe(canvas);
  changeSource();
}

async function connect() {
  const [form, token] = [element("login", HTMLFormElement), element("token", HTMLInputElement).value];
  form.onsubmit = (event) => {
    event.preventDefault();
    connect();
  };
  try {
    const catalog = await fetchJson("catalog", token);
    form.hidden = true;
    show(catalog, token);
  } catch (error) {
    const { message } = /** @type {Error} */ (error);
    form.hidden = !message.includes("Bearer");
    say("error", form.hidden ? message : "Enter the service's token.");
  }
}

connect();
