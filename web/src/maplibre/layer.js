// A MapLibre GL JS layer that draws raster tiles from compressed textures.

import { TileStore } from "../tiles/store.js";
import { TileLoader } from "./loader.js";
import { Painter } from "./painter.js";
import { describe, isWithin, merged } from "./source.js";

/** @import {CustomLayerInterface, CustomRenderMethodInput, Map as MapLibre} from "maplibre-gl" */
/** @import {Encoder} from "../encoder.js" */
/** @import {Archive} from "./archive.js" */
/** @import {RasterSource, TileJson} from "./source.js" */
/**
 * @typedef {object} OwnOptions
 * @property {string} id The layer's id in the map.
 * @property {RasterSource} [source] The source's keys, which may also be given beside `id`.
 * @property {string | string[]} [format] The first that the browser has is used, or else the best that it has.
 * @property {"realtime" | "fast" | "balanced" | "best"} [quality] `fast` by default.
 * @property {number} [opacity] From 0 to 1.
 * @property {number} [fadeDuration] In milliseconds; 300 by default.
 * @property {Encoder} [encoder] One to share. By default the layer starts its own when it meets an image.
 * @property {Record<string, string>} [query] Further parameters for a texkiln service, such as `rdo`.
 * @property {string} [token] A bearer token.
 */
/** @typedef {OwnOptions & RasterSource} LayerOptions */

/** @implements {CustomLayerInterface} */
export class TexkilnLayer {
  type = /** @type {const} */ ("custom");
  /** The format in use once the layer is added, or `original` if the browser has none. */
  format = "original";
  /**
   * @type {{map: MapLibre, gl: WebGL2RenderingContext, loader: TileLoader, store: TileStore, painter: Painter} | undefined}
   */
  #added;
  #hasDrawn = false;
  #options;
  #archive;

  /** Makes a layer, ready for `map.addLayer`. @param {LayerOptions} options */
  static async load(options) {
    const { tileJson, archive } = await describe({ ...options.source, ...options }, options.token);
    return new TexkilnLayer(options, tileJson, archive);
  }

  /**
   * For a caller that has the TileJSON.
   * @param {LayerOptions} options
   * @param {TileJson} tileJson
   * @param {Archive} [archive]
   */
  constructor(options, tileJson, archive) {
    if (tileJson.crs === "EPSG:4326") throw new Error("MapLibre cannot draw a source on the geodetic grid");
    this.id = options.id;
    this.#options = { ...options.source, ...options };
    this.tileJson = merged(tileJson, this.#options);
    this.#archive = archive;
  }

  get opacity() {
    return this.#options.opacity ?? 1;
  }

  set opacity(value) {
    this.#options.opacity = value;
    this.#added?.map.triggerRepaint();
  }

  /** Whether the last frame had all the tiles that it will get. The map's `idle` event does not wait for them. */
  get settled() {
    return this.#hasDrawn && (this.#added?.store.settled ?? false);
  }

  /** For each tile of the last frame, its bytes on the wire and on the GPU, and its times in milliseconds. */
  get costs() {
    return this.#added?.store.costs ?? [];
  }

  /** @param {MapLibre} map @param {WebGL2RenderingContext} gl */
  onAdd(map, gl) {
    // A new style drops a custom layer without telling it.
    this.#release();
    const loader = new TileLoader(map, gl, this.#options, this.tileJson, this.#archive);
    const store = new TileStore(gl, {
      load: (id, signal) => loader.load(id, signal),
      minzoom: this.tileJson.minzoom,
      onChange: () => map.triggerRepaint(),
      onError: (error) => this.#report(map, error),
    });
    this.format = loader.format;
    this.#added = { map, gl, loader, store, painter: new Painter(gl) };
    map.on("remove", this.#release);
    if (this.#isUndrawable) {
      this.#report(map, new Error(`the tiles are baked as ${this.tileJson.formats}, which this browser cannot sample`));
    }

    // The attribution control lists the sources that layers use, so the layer brings one that has no tiles.
    const [id, { attribution }] = [this.#creditId, this.tileJson];
    if (attribution && !map.getSource(id)) {
      map.addSource(id, { type: "raster", tiles: ["data:,"], bounds: [0, 0, 0, 0], minzoom: 24, maxzoom: 24, attribution });
      map.addLayer({ id, type: "raster", source: id });
    }
  }

  /** @param {MapLibre} map */
  onRemove(map) {
    const isContextLost = this.#added?.gl.isContextLost();
    this.#release();
    if (isContextLost) {
      // MapLibre restores its own layers with the context, and leaves custom layers out.
      const order = map.getLayersOrder();
      const restore = () => {
        const above = order.slice(order.indexOf(this.id) + 1).find((id) => map.getLayer(id));
        if (!map.getLayer(this.id)) map.addLayer(this, above);
      };
      map.once("style.load", () => queueMicrotask(restore));
    } else if (map.getSource(this.#creditId)) {
      if (map.getLayer(this.#creditId)) map.removeLayer(this.#creditId);
      map.removeSource(this.#creditId);
    }
  }

  /** @param {WebGL2RenderingContext} _gl @param {CustomRenderMethodInput} frame */
  render(_gl, frame) {
    this.#hasDrawn = true;
    if (!this.#added || this.#isUndrawable) return;
    const { map, store, painter } = this.#added;
    const { tileSize, minzoom, maxzoom, bounds } = this.tileJson;
    const covering = map.coveringTiles({ tileSize, minzoom, maxzoom, roundZoom: true });
    const tiles = covering.filter(({ canonical }) => isWithin(bounds, canonical));
    const { fadeDuration = 300 } = this.#options;
    const pieces = store.pieces(tiles.map(({ canonical }) => canonical), { fadeDuration });
    painter.paint(frame, tiles, pieces, { opacity: this.opacity, pitch: map.getPitch(), isMoving: map.isMoving() });
    if (store.isFading) map.triggerRepaint();
  }

  get #creditId() {
    return `${this.id}-attribution`;
  }

  get #isUndrawable() {
    return Boolean(this.tileJson.baked) && this.format === "original";
  }

  /** @param {MapLibre} map @param {Error} cause */
  #report(map, cause) {
    const error = new Error(`layer ${this.id}: ${cause.message}`, { cause });
    if (map.listens("error")) map.fire("error", { error });
    else console.error(error);
  }

  #release = () => {
    const added = this.#added;
    this.#added = undefined;
    this.#hasDrawn = false;
    added?.map.off("remove", this.#release);
    added?.store.clear();
    added?.painter.delete();
    added?.loader.close();
  };
}
