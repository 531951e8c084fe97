// Gets a layer's tiles, and compresses those that arrive as images.

import { createEncoder } from "../encoder.js";
import { authorization, fetchTile } from "../tiles/fetch.js";
import { FORMAT_NAMES, needsWholeBlocks, usableFormats } from "../tiles/formats.js";
import { isKtx2, isZstd, readTexture } from "../tiles/ktx2.js";
import { decodePicture } from "../tiles/upload.js";
import { serviceTemplate, tileUrl } from "./source.js";

/** @import {Map as MapLibre} from "maplibre-gl" */
/** @import {Encoder} from "../encoder.js" */
/** @import {Format} from "../settings.js" */
/** @import {Loaded, TileId} from "../tiles/store.js" */
/** @import {Picture} from "../tiles/upload.js" */
/** @import {Archive} from "./archive.js" */
/** @import {LayerOptions} from "./layer.js" */
/** @import {TileJson} from "./source.js" */

/** What a tile with transparency is encoded in, where the layer's format lacks full alpha. @type {Record<string, Format>} */
const WITH_ALPHA = { bc1: "bc3", etc2: "etc2a", etc2a1: "etc2a" };

export class TileLoader {
  /** The name of the format in use, or `original` if the browser has none. */
  format;
  /** @type {Promise<Encoder> | undefined} */
  #encoder;
  #hasWarned = false;
  #map;
  #options;
  #tileJson;
  #archive;
  #templates;

  /**
   * @param {MapLibre} map
   * @param {WebGL2RenderingContext} gl
   * @param {LayerOptions} options
   * @param {TileJson} tileJson
   * @param {Archive} [archive]
   */
  constructor(map, gl, options, tileJson, archive) {
    const { url = "", query } = options;
    const usable = usableFormats(gl, tileJson.formats ?? FORMAT_NAMES).map(({ name }) => name);
    const wanted = [options.format ?? [], new URLSearchParams(url.split("?")[1]).get("format") ?? []].flat();
    const format = [...wanted, ...usable].find((name) => usable.includes(name));
    this.format = format ?? "original";
    this.#map = map;
    this.#options = options;
    this.#tileJson = tileJson;
    this.#archive = archive;
    this.#templates = tileJson.tiles ?? [];
    if (tileJson.formats && !archive && !options.tiles) {
      // The service undoes a baked source's zstd supercompression.
      const parameters = format ? { ...query, format, supercompression: "none" } : undefined;
      /** @type {Record<string, string>} */
      const defaults = { mips: "1", alpha: "bleed", ...(needsWholeBlocks(this.format) && { fit: "blocks" }) };
      if (options.quality) defaults.quality = options.quality;
      this.#templates = [serviceTemplate(tileJson, url, parameters, defaults)];
    }
  }

  /** @param {TileId} id @param {AbortSignal} signal @returns {Promise<Loaded | undefined>} */
  async load(id, signal) {
    const start = performance.now();
    const fetched = await (this.#archive ? this.#archive(id, signal) : this.#fetch(id, signal));
    if (!fetched) return undefined;
    const { file, ...cost } = { ...fetched, fetch: performance.now() - start };
    if (!file.byteLength) return cost;
    if (isKtx2(file)) {
      return { ...cost, picture: readTexture(file, isZstd(file) ? (await import("fzstd")).decompress : undefined) };
    }
    return { ...cost, ...(await this.#compress(file, signal)) };
  }

  close() {
    if (!this.#options.encoder) this.#encoder?.then((encoder) => encoder.close());
  }

  /** @param {TileId} id @param {AbortSignal} signal */
  async #fetch(id, signal) {
    const { url: base, tiles, token } = this.#options;
    const filling = { scheme: this.#tileJson.scheme, pixelRatio: this.#map.getPixelRatio(), base: tiles ? undefined : base };
    const url = tileUrl(this.#templates, id, filling);
    // A TileJSON document may name any server, and the token is not for those.
    const isTrusted = tiles || new URL(url).origin === new URL(base ?? url, location.href).origin;
    const change = await this.#map.getTransformRequest?.()?.(url, /** @type {any} */ ("Tile"));
    const headers = { ...authorization(isTrusted ? token : undefined), ...change?.headers };
    return fetchTile(change?.url ?? url, { signal, headers, credentials: change?.credentials });
  }

  /** @param {ArrayBuffer} file @param {AbortSignal} signal @returns {Promise<{picture: Picture, encode?: number}>} */
  async #compress(file, signal) {
    const uncompressed = async () => ({ picture: await decodePicture(file, { mips: true, premultiply: true }) });
    if (this.format === "original") return uncompressed();
    const { encoder: given, quality } = this.#options;
    const chosen = /** @type {Format} */ (this.format);
    try {
      const encoder = await (this.#encoder ??= given ? Promise.resolve(given) : createEncoder({ backend: "cpu" }));
      const { format, width, height, levels, milliseconds } = await encoder.encode(new Blob([file]), {
        format: WITH_ALPHA[chosen] ?? chosen,
        opaqueFormat: WITH_ALPHA[chosen] && chosen,
        quality,
        mips: true,
        // MapLibre premultiplies and filters the stored values, with no thought of light.
        colorSpace: "linear",
        alpha: "premultiply",
        edges: "clamp",
        fit: needsWholeBlocks(chosen) ? "blocks" : "none",
        signal,
      });
      const level = (/** @type {Uint8Array} */ blocks, /** @type {number} */ index) =>
        ({ width: Math.max(width >> index, 1), height: Math.max(height >> index, 1), blocks });
      return { picture: { format, alpha: "premultiplied", levels: levels.map(level) }, encode: milliseconds };
    } catch (error) {
      signal.throwIfAborted();
      const result = await uncompressed();
      if (!this.#hasWarned) console.warn(`texkiln shows tiles uncompressed, since it could not encode them: ${error}`);
      this.#hasWarned = true;
      return result;
    }
  }
}
