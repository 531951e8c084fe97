// Holds the textures of one tile set: it loads what a view needs, and fills in for tiles that have not come.

import { FORMAT_NAMES, usableFormats } from "./formats.js";
import { upload } from "./upload.js";

/** @import {Picture, Uploaded} from "./upload.js" */
/** @typedef {{z: number, x: number, y: number}} TileId */
/** A square within a tile: left, top and side, from 0 to 1. @typedef {[number, number, number]} Window */
/** A texture, and the part of it to draw. @typedef {Uploaded & {window: Window}} Patch */
/**
 * A part of a tile, which shows `under` fading into `over`. A patch that is absent is transparent.
 * @typedef {{area: Window, under?: Patch, over?: Patch, fade: number}} Piece
 */
/**
 * Texels with mips, then bytes, then milliseconds. `encode` is undefined for a tile that was not encoded for this request.
 * @typedef {{texels: number, wire: number, memory: number, fetch: number, upload: number, encode?: number}} Cost
 */
/**
 * A tile that holds nothing has no picture.
 * @typedef {{picture?: Picture, wire: number, fetch: number, encode?: number}} Loaded
 */
/**
 * @typedef {object} Tile
 * @property {TileId} id
 * @property {"loading" | "ready" | "missing" | "failed"} state
 * @property {AbortController} request
 * @property {number} failures How many requests in a row have failed.
 * @property {number} [retryAt] When a failed tile may be asked for again.
 * @property {number} [shownAt] When it began to fade in.
 * @property {Loaded} [loaded] What waits to be uploaded.
 * @property {Uploaded} [uploaded]
 * @property {Cost} [cost]
 */
/**
 * @typedef {object} StoreOptions
 * @property {(id: TileId, signal: AbortSignal) => Promise<Loaded | undefined>} load Gives nothing for a missing tile.
 * @property {number} minzoom
 * @property {() => void} onChange Called when there is something new to draw.
 * @property {(error: Error) => void} [onError]
 */

/** The tiles to keep, as a multiple of those in view, and beyond that. */
const [KEPT_VIEWS, SPARE_TILES] = [5, 32];
/** The most zooms by which a tile may lie below the one that it stands in for. */
const DEEPEST_STAND_IN = 10;
const [FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS] = [10, 600];

/** @param {TileId} id */
const keyOf = ({ z, x, y }) => `${z}/${x}/${y}`;
/** @param {TileId} id @param {number} up */
const ancestor = ({ z, x, y }, up) => ({ z: z - up, x: x >> up, y: y >> up });
/** @param {TileId} id */
const children = ({ z, x, y }) => [0, 1, 2, 3].map((n) => ({ z: z + 1, x: 2 * x + (n & 1), y: 2 * y + (n >> 1) }));

/** Where a tile lies in its ancestor at zoom `z`. @param {TileId} id @param {number} z @returns {Window} */
function windowIn(id, z) {
  const side = 2 ** (z - id.z);
  return [(id.x * side) % 1, (id.y * side) % 1, side];
}

/** @param {Tile | undefined} tile @param {TileId} area @returns {Patch | undefined} */
const patchOf = (tile, area) => tile?.uploaded && { ...tile.uploaded, window: windowIn(area, tile.id.z) };

export class TileStore {
  /** Why the last tile to fail did so; empty once one succeeds. */
  error = "";
  /** Whether the last view must be drawn again, since a tile is fading in. */
  isFading = false;
  /** Least recently needed first. @type {Map<string, Tile>} */
  #tiles = new Map();
  /** @type {Set<Tile>} */
  #needed = new Set();
  /** The keys of the last view. @type {Set<string>} */
  #view = new Set();
  /** The keys of the tiles that have a ready descendant, if this view has asked. @type {Set<string> | undefined} */
  #aboveReady;
  #gl;
  #glFormats;
  #options;

  /** @param {WebGL2RenderingContext} gl @param {StoreOptions} options */
  constructor(gl, options) {
    this.#gl = gl;
    this.#glFormats = new Map(usableFormats(gl, FORMAT_NAMES).map(({ name, glFormat }) => [name, glFormat]));
    this.#options = options;
  }

  /**
   * What to draw for each tile of a view: itself or, until it is there, the tiles held below and above it.
   * It uploads what has arrived, which changes the bound texture, and cancels requests that are no longer needed.
   * @param {TileId[]} ids
   * @param {{fadeDuration?: number, descendants?: boolean}} [options] The duration is in milliseconds.
   * @returns {Piece[][]} They cover their tile, and do not overlap.
   */
  pieces(ids, { fadeDuration = 0, descendants = true } = {}) {
    const now = performance.now();
    for (const tile of this.#tiles.values()) if (tile.loaded) this.#upload(tile, tile.loaded, now);
    this.#needed.clear();
    this.#aboveReady = descendants ? undefined : new Set();
    this.isFading = false;
    const pieces = ids.map((id) => this.#piecesOf(id, now, fadeDuration));
    this.#view = new Set(ids.map(keyOf));
    for (const [key, tile] of this.#tiles) {
      const isCrowded = this.#tiles.size > KEPT_VIEWS * this.#needed.size + SPARE_TILES;
      if (!this.#needed.has(tile) && (isCrowded || tile.state === "loading")) this.#forget(key, tile);
    }
    return pieces;
  }

  /** Whether the last view has all that it will get. */
  get settled() {
    return !this.isFading && [...this.#needed].every((tile) => tile.state !== "loading");
  }

  /** What each tile of the last view cost. */
  get costs() {
    return [...this.#needed].flatMap((tile) => tile.cost ?? []);
  }

  clear() {
    for (const [key, tile] of this.#tiles) this.#forget(key, tile);
    this.#needed.clear();
  }

  /** @param {string} key @param {Tile} tile */
  #forget(key, tile) {
    tile.request.abort();
    if (tile.uploaded) this.#gl.deleteTexture(tile.uploaded.texture);
    this.#tiles.delete(key);
  }

  /** @param {TileId} id @param {number} now @param {number} fadeDuration @returns {Piece[]} */
  #piecesOf(id, now, fadeDuration) {
    const own = this.#need(id, true);
    if (!own) return [];
    const isReady = own.state === "ready";
    if (isReady && !this.#view.has(keyOf(id))) {
      const hasZoomed = [ancestor(id, 1), ...children(id)].some((relative) => this.#view.has(keyOf(relative)));
      if (hasZoomed) own.shownAt = now;
    }
    const fade = !isReady ? 0 : fadeDuration > 0 ? Math.min((now - Number(own.shownAt)) / fadeDuration, 1) : 1;
    if (fade === 1) return [{ area: [0, 0, 1], over: patchOf(own, id), fade }];
    this.isFading ||= isReady;

    /** @type {(area: TileId, above?: Tile) => Piece[]} */
    const split = (area, above) => {
      const tile = area === id ? undefined : this.#tiles.get(keyOf(area));
      if (tile?.state !== "ready" && this.#hasReadyDescendant(area)) {
        return children(area).flatMap((child) => split(child, above));
      }
      const under = patchOf(tile?.state === "ready" ? this.#need(area, false) : above, area);
      return [{ area: windowIn(area, id.z), under, over: patchOf(own, area), fade }];
    };
    return split(id, this.#readyAncestor(own));
  }

  /** The nearest. It asks for the parent of each tile that will not come. @param {Tile} own */
  #readyAncestor(own) {
    const isLost = (/** @type {Tile | undefined} */ tile) => tile?.state === "missing" || tile?.state === "failed";
    let mayLoad = isLost(own);
    for (let up = 1; own.id.z - up >= this.#options.minzoom; up++) {
      const tile = this.#need(ancestor(own.id, up), mayLoad);
      if (tile?.state === "ready") return tile;
      mayLoad &&= isLost(tile);
    }
    return undefined;
  }

  /** @param {TileId} id */
  #hasReadyDescendant(id) {
    if (!this.#aboveReady) {
      this.#aboveReady = new Set();
      for (const { id: below, state } of this.#tiles.values()) {
        const steps = state === "ready" ? Math.min(below.z, DEEPEST_STAND_IN) : 0;
        for (let up = 1; up <= steps; up++) this.#aboveReady.add(keyOf(ancestor(below, up)));
      }
    }
    return this.#aboveReady.has(keyOf(id));
  }

  /** Marks a tile as part of the view. @param {TileId} id @param {boolean} mayLoad */
  #need(id, mayLoad) {
    const key = keyOf(id);
    let tile = this.#tiles.get(key);
    if (mayLoad && (!tile || (tile.retryAt ?? Infinity) <= performance.now())) tile = this.#request(id, tile);
    if (!tile) return undefined;
    this.#tiles.delete(key);
    this.#tiles.set(key, tile);
    this.#needed.add(tile);
    return tile;
  }

  /** @param {TileId} id @param {Tile} [failed] The last try. */
  #request({ z, x, y }, failed) {
    /** @type {Tile} */
    const tile = { id: { z, x, y }, state: "loading", request: new AbortController(), failures: failed?.failures ?? 0 };
    const { signal } = tile.request;
    const arrive = (/** @type {Loaded | undefined} */ loaded) => {
      if (signal.aborted) return;
      if (loaded) tile.loaded = loaded;
      else tile.state = "missing";
      this.#options.onChange();
    };
    this.#options.load(tile.id, signal).then(arrive, (error) => signal.aborted || this.#fail(tile, error));
    return tile;
  }

  /** @param {Tile} tile @param {Loaded} loaded @param {number} now */
  #upload(tile, { picture, ...cost }, now) {
    const start = performance.now();
    tile.loaded = undefined;
    try {
      tile.uploaded = picture && upload(this.#gl, picture, this.#glFormats);
    } catch (error) {
      this.#fail(tile, /** @type {Error} */ (error));
      return;
    }
    const { texels = 0, memory = 0 } = tile.uploaded ?? {};
    tile.cost = { ...cost, texels, memory, upload: performance.now() - start };
    tile.state = "ready";
    tile.shownAt = now;
    this.error = "";
  }

  /** @param {Tile} tile @param {Error} error Its cause may be the seconds that the server asks for. */
  #fail(tile, error) {
    const { onChange, onError } = this.#options;
    const seconds = Math.min(Number(error.cause) || FIRST_RETRY_SECONDS * 2 ** tile.failures++, LONGEST_RETRY_SECONDS);
    tile.state = "failed";
    tile.retryAt = performance.now() + 1000 * seconds;
    this.error = error.message;
    setTimeout(() => tile.request.signal.aborted || onChange(), 1000 * seconds + 20);
    onChange();
    onError?.(new Error(`tile ${keyOf(tile.id)}: ${error.message}`, { cause: error }));
  }
}
