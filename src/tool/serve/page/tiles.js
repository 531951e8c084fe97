// A service's tiles as WebGL textures. Other pages import this file too, so its exports keep their forms.

import { authorization, fetchTile } from "../../../../web/src/tiles/fetch.js";
import { readTexture } from "../../../../web/src/tiles/ktx2.js";
import { link } from "../../../../web/src/tiles/program.js";
import { TileStore as Store } from "../../../../web/src/tiles/store.js";
import { decodePicture } from "../../../../web/src/tiles/upload.js";

export { fetchJson } from "../../../../web/src/tiles/fetch.js";
export { usableFormats } from "../../../../web/src/tiles/formats.js";

/** @import {TextureFormat} from "../../../../web/src/tiles/formats.js" */
/** @import {TileId} from "../../../../web/src/tiles/store.js" */

/** The levels of a KTX2 file with no supercompression. @param {ArrayBuffer} file */
export const readKtx2 = (file) => readTexture(file).levels;

/** The textures of one source in one format. */
export class TileStore extends Store {
  /**
   * @param {WebGL2RenderingContext} gl
   * @param {object} options
   * @param {string} options.url The source's address, such as `http://127.0.0.1:8080/tiles/city`.
   * @param {TextureFormat} [options.format] Without one, the original tiles are used.
   * @param {Record<string, string>} [options.query] Further parameters, such as `quality`.
   * @param {number} options.minzoom
   * @param {string} [options.token]
   * @param {() => void} options.onChange Called when there is something new to draw.
   */
  constructor(gl, { url, format, query, token, minzoom, onChange }) {
    // The service undoes a baked source's zstd supercompression.
    const parameters = format && new URLSearchParams({ ...query, format: format.name, supercompression: "none" });
    const suffix = parameters ? `ktx2?${parameters}` : "png";
    const load = async (/** @type {TileId} */ { z, x, y }, /** @type {AbortSignal} */ signal) => {
      const start = performance.now();
      const fetched = await fetchTile(`${url}/${z}/${x}/${y}.${suffix}`, { signal, headers: authorization(token) });
      if (!fetched) return undefined;
      const { file, ...cost } = { ...fetched, fetch: performance.now() - start };
      const picture = format ? readTexture(file) : await decodePicture(file, { mips: false, premultiply: false });
      return { ...cost, picture };
    };
    super(gl, { load, minzoom, onChange });
  }

  /** One patch for each tile of a view: itself, or part of an ancestor. @param {TileId[]} ids */
  cover(ids) {
    return this.pieces(ids, { descendants: false }).map(([piece]) => piece.over ?? piece.under);
  }
}

/**
 * Links a program that draws one patch with premultiplied alpha. The vertex shader sets `uv`.
 * @param {WebGL2RenderingContext} gl
 * @param {string} vertexSource
 */
export function patchProgram(gl, vertexSource) {
  return link(gl, vertexSource, `
    precision highp float;
    uniform sampler2D tile;
    uniform float opacity;
    in vec2 uv;
    out vec4 color;
    void main() {
      vec4 texel = texture(tile, uv);
      color = vec4(texel.rgb, 1.0) * texel.a * opacity;
    }`);
}
