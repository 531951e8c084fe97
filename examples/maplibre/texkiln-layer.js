// A MapLibre GL JS layer that draws a texkiln source from compressed textures. To use it elsewhere,
// copy this file and tiles.js.

import { TileStore, fetchJson, patchProgram, usableFormats } from "../../src/tool/serve/page/tiles.js";

/** @import {CustomLayerInterface, CustomRenderMethodInput, Map as MapLibre} from "maplibre-gl" */
/** @typedef {{formats: string[], minzoom: number, maxzoom: number, attribution?: string, crs?: string}} TileJson */
/**
 * @typedef {object} Options
 * @property {string} id The layer's id in the map.
 * @property {string} url The source's TileJSON, such as `http://127.0.0.1:8080/tiles/city`.
 * @property {string} [format] Used if the browser has it. The default is the best that it has.
 * @property {Record<string, string>} [query] Further parameters, such as `quality` and `mips`.
 * @property {string} [token]
 * @property {number} [tileSize] A tile's side in CSS pixels; 256 by default.
 * @property {number} [opacity]
 */

/** MapLibre's tile coordinates run from 0 to this. */
const EXTENT = 8192;
/** Cells along a tile's side, so that it can bend round the globe. */
const CELLS = 16;

// The grid comes from the vertex and instance numbers, a strip for each row, so it needs no buffer.
const VERTEX = `
  uniform vec3 window;
  out vec2 uv;
  void main() {
    vec2 corner = vec2(gl_VertexID >> 1, gl_InstanceID + (gl_VertexID & 1)) / ${CELLS}.0;
    uv = window.xy + corner * window.z;
    gl_Position = projectTile(corner * ${EXTENT}.0);
  }`;

/** @implements {CustomLayerInterface} */
export class TexkilnLayer {
  type = /** @type {const} */ ("custom");
  /** The format in use once the layer is added, or `original` if the browser has none of them. */
  format = "original";
  /** One for each projection. @type {Map<string, WebGLProgram>} */
  #programs = new Map();
  /** @type {{map: MapLibre, store: TileStore} | undefined} */
  #added;
  #options;

  /** Makes a layer, ready for `map.addLayer`. @param {Options} options */
  static async load(options) {
    return new TexkilnLayer(options, await fetchJson(options.url, options.token));
  }

  /** @param {Options} options @param {TileJson} tileJson */
  constructor(options, tileJson) {
    if (tileJson.crs === "EPSG:4326") throw new Error("MapLibre cannot draw a source on the geodetic grid");
    this.id = options.id;
    this.tileJson = tileJson;
    this.#options = options;
  }

  /** Whether the last frame had all the tiles that it will get. */
  get settled() {
    return this.#added?.store.settled ?? false;
  }

  /** @param {MapLibre} map @param {WebGL2RenderingContext} gl */
  onAdd(map, gl) {
    const { url, query, token, format: wanted } = this.#options;
    const formats = usableFormats(gl, this.tileJson.formats);
    const format = formats.find(({ name }) => name === wanted) ?? formats.at(0);
    const onChange = () => map.triggerRepaint();
    this.format = format?.name ?? "original";
    this.#added = { map, store: new TileStore(gl, { url, format, query, token, minzoom: this.tileJson.minzoom, onChange }) };
  }

  /** @param {MapLibre} _map @param {WebGL2RenderingContext} gl */
  onRemove(_map, gl) {
    this.#added?.store.clear();
    this.#added = undefined;
    for (const program of this.#programs.values()) gl.deleteProgram(program);
    this.#programs.clear();
  }

  /** @param {WebGL2RenderingContext} gl @param {CustomRenderMethodInput} frame */
  render(gl, { shaderData, getProjectionData }) {
    if (!this.#added) return;
    const { variantName, vertexShaderPrelude, define } = shaderData;
    const program = this.#programs.get(variantName) ?? patchProgram(gl, [vertexShaderPrelude, define, VERTEX].join("\n"));
    this.#programs.set(variantName, program);
    const uniform = (/** @type {string} */ name) => gl.getUniformLocation(program, name);
    const { tileSize = 256, opacity = 1 } = this.#options;
    const { minzoom, maxzoom } = this.tileJson;
    const tiles = this.#added.map.coveringTiles({ tileSize, minzoom, maxzoom, roundZoom: true });

    gl.useProgram(program);
    gl.activeTexture(gl.TEXTURE0);
    gl.uniform1f(uniform("opacity"), opacity);
    for (const [index, patch] of this.#added.store.cover(tiles.map((tile) => tile.canonical)).entries()) {
      if (!patch) continue;
      const projection = getProjectionData({ tileID: tiles[index], applyGlobeMatrix: true });
      gl.uniformMatrix4fv(uniform("u_projection_matrix"), false, projection.mainMatrix);
      gl.uniformMatrix4fv(uniform("u_projection_fallback_matrix"), false, projection.fallbackMatrix);
      gl.uniform4fv(uniform("u_projection_tile_mercator_coords"), projection.tileMercatorCoords);
      gl.uniform4fv(uniform("u_projection_clipping_plane"), projection.clippingPlane);
      gl.uniform1f(uniform("u_projection_transition"), projection.projectionTransition);
      gl.uniform3fv(uniform("window"), patch.window);
      gl.bindTexture(gl.TEXTURE_2D, patch.texture);
      gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 2 * (CELLS + 1), CELLS);
    }
  }
}
