// Where the viewer looks, and the pointer and keys that move it. The world is 1 wide, with its origin
// in the north-west. It is 1 high in Web Mercator, and half that on the geodetic grid.

/** @import {TileId} from "../../../../web/src/tiles/store.js" */
/** @typedef {{minzoom: number, maxzoom: number, bounds: number[], center?: number[], crs?: string}} Extent */
/** A tile's place on the canvas in CSS pixels: left, top and side. @typedef {[number, number, number]} Square */

const TILE = 256;
/** How far the view may go past a source's deepest zoom, to show single texels. */
const OVERZOOM = 4;

/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Camera {
  x = 0.5;
  y = 0.5;
  zoom = 0;
  /** @type {Extent} */
  #extent = { minzoom: 0, maxzoom: 0, bounds: [-180, -85, 180, 85] };
  #canvas;
  #onMove;

  /** @param {HTMLCanvasElement} canvas @param {() => void} onMove */
  constructor(canvas, onMove) {
    this.#canvas = canvas;
    this.#onMove = onMove;
    this.#listen();
  }

  /** Looks at a source's centre, or else fits its bounds. @param {Extent} extent */
  show(extent) {
    this.#extent = extent;
    const [left, top, right, bottom] = this.#edges();
    const { clientWidth, clientHeight } = this.#canvas;
    const fitting = Math.min(clientWidth / (right - left), clientHeight / (bottom - top));
    const fit = Math.floor(Math.log2(fitting / (TILE * this.#roots)) + 0.01);
    const { center } = extent;
    [this.x, this.y] = center ? this.#project(center[0], center[1]) : [(left + right) / 2, (top + bottom) / 2];
    this.zoom = clamp(center ? center[2] : fit, extent.minzoom, extent.maxzoom);
    this.#onMove();
  }

  /** The tiles in view. @returns {{id: TileId, square: Square}[]} */
  visible() {
    const z = clamp(Math.round(this.zoom), this.#extent.minzoom, this.#extent.maxzoom);
    const [count, world] = [this.#roots * 2 ** z, this.#width];
    const { clientWidth, clientHeight } = this.#canvas;
    const [left, top] = [this.x - clientWidth / 2 / world, this.y - clientHeight / 2 / world];
    const edges = this.#edges();
    const span = (/** @type {number} */ from, /** @type {number} */ size, /** @type {number} */ axis) => [
      Math.floor(Math.max(from, edges[axis], 0) * count),
      Math.min(from + size / world, edges[axis + 2], axis ? 1 / this.#roots : 1) * count,
    ];
    const [[x0, x1], [y0, y1]] = [span(left, clientWidth, 0), span(top, clientHeight, 1)];
    /** @type {{id: TileId, square: Square}[]} */
    const tiles = [];
    for (let y = y0; y < y1; y++) {
      for (let x = x0; x < x1; x++) {
        tiles.push({ id: { z, x, y }, square: [(x / count - left) * world, (y / count - top) * world, world / count] });
      }
    }
    return tiles;
  }

  /** Zooms about a point, given in CSS pixels from the canvas's centre. @param {number} step */
  zoomBy(step, dx = 0, dy = 0) {
    const before = this.zoom;
    this.zoom = clamp(before + step, this.#extent.minzoom, this.#extent.maxzoom + OVERZOOM);
    const growth = 2 ** (this.zoom - before) - 1;
    this.#pan(dx * growth, dy * growth);
  }

  /** @param {number} dx @param {number} dy */
  #pan(dx, dy) {
    const world = this.#width;
    this.x = clamp(this.x + dx / world, 0, 1);
    this.y = clamp(this.y + dy / world, 0, 1 / this.#roots);
    this.#onMove();
  }

  /** How many tiles lie side by side at zoom 0. */
  get #roots() {
    return this.#extent.crs === "EPSG:4326" ? 2 : 1;
  }

  /** The world's width in CSS pixels. */
  get #width() {
    return TILE * this.#roots * 2 ** this.zoom;
  }

  /** @param {number} lon @param {number} lat */
  #project(lon, lat) {
    const mercator = Math.asinh(Math.tan((clamp(lat, -85.06, 85.06) * Math.PI) / 180));
    return [lon / 360 + 0.5, this.#roots === 2 ? (90 - lat) / 360 : 0.5 - mercator / (2 * Math.PI)];
  }

  /** The source's left, top, right and bottom. */
  #edges() {
    const [west, south, east, north] = this.#extent.bounds;
    return [...this.#project(west, north), ...this.#project(east, south)];
  }

  #listen() {
    const canvas = this.#canvas;
    const place = (/** @type {MouseEvent} */ event) => [
      event.offsetX - canvas.clientWidth / 2,
      event.offsetY - canvas.clientHeight / 2,
    ];
    /** @type {Map<number, number[]>} */
    const pointers = new Map();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, place(event));
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const [was, now] = [pointers.get(event.pointerId), place(event)];
      if (!was) return;
      pointers.set(event.pointerId, now);
      const other = [...pointers.values()].find((point) => point !== now);
      if (other) {
        const gap = (/** @type {number[]} */ point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
        this.zoomBy(Math.log2(gap(now) / gap(was)), other[0], other[1]);
      } else {
        this.#pan(was[0] - now[0], was[1] - now[1]);
      }
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoomBy(-event.deltaY / (event.deltaMode ? 8 : 250), ...place(event));
    };
    canvas.ondblclick = (event) => this.zoomBy(1, ...place(event));
    canvas.onkeydown = (event) => {
      const move = { ArrowLeft: [-64, 0], ArrowRight: [64, 0], ArrowUp: [0, -64], ArrowDown: [0, 64] }[event.key];
      const step = { "+": 1, "=": 1, "-": -1 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(move || step)) return;
      event.preventDefault();
      if (move) this.#pan(move[0], move[1]);
      if (step) this.zoomBy(step);
    };
  }
}
