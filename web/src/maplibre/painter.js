// Draws the pieces of tiles in MapLibre's projections, sampled as its own raster layer samples.

import { PieceProgram } from "../tiles/program.js";

/** @import {CustomRenderMethodInput, OverscaledTileID} from "maplibre-gl" */
/** @import {Piece} from "../tiles/store.js" */

/** MapLibre's tile coordinates run from 0 to this. */
const EXTENT = 8192;
/** The cells along a tile's side on the globe: at zoom 0, and the fewest. */
const [WORLD_CELLS, FEWEST_CELLS] = [128, 32];
/** MapLibre filters anisotropically above this pitch. */
const STEEP_PITCH = 20;

// The grid comes from the vertex and instance numbers, a strip for each row, so it needs no buffer.
// A row beyond the grid reaches a pole.
const VERTEX = `
  uniform vec3 area;
  uniform ivec2 grid;
  out vec2 uv;
  void main() {
    ivec2 corner = ivec2(gl_VertexID >> 1, grid.y + gl_InstanceID + (gl_VertexID & 1));
    uv = clamp(vec2(corner) / float(grid.x), 0.0, 1.0);
    vec2 place = (area.xy + uv * area.z) * ${EXTENT}.0;
    float pole = corner.y < 0 ? -32768.0 : corner.y > grid.x ? 32767.0 : place.y;
    gl_Position = projectTile(place, vec2(place.x, pole));
  }`;

export class Painter {
  /** One for each projection. @type {Map<string, PieceProgram>} */
  #programs = new Map();
  #gl;
  #anisotropy;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    const extension = gl.getExtension("EXT_texture_filter_anisotropic");
    this.#gl = gl;
    this.#anisotropy = extension && {
      name: extension.TEXTURE_MAX_ANISOTROPY_EXT,
      most: gl.getParameter(extension.MAX_TEXTURE_MAX_ANISOTROPY_EXT),
    };
  }

  /**
   * @param {CustomRenderMethodInput} frame
   * @param {OverscaledTileID[]} tiles
   * @param {Piece[][]} pieces Those of each tile.
   * @param {{opacity: number, pitch: number, isMoving: boolean}} view
   */
  paint({ shaderData, getProjectionData }, tiles, pieces, { opacity, pitch, isMoving }) {
    const [gl, anisotropy] = [this.#gl, this.#anisotropy];
    const { variantName, vertexShaderPrelude, define } = shaderData;
    const program = this.#programs.get(variantName) ?? new PieceProgram(gl, `${vertexShaderPrelude}\n${define}\n${VERTEX}`);
    this.#programs.set(variantName, program);
    program.use(opacity);
    const samples = pitch > STEEP_PITCH ? anisotropy?.most : 1;
    const setFilter = () => anisotropy && gl.texParameterf(gl.TEXTURE_2D, anisotropy.name, samples);

    for (const [index, tileID] of tiles.entries()) {
      const projection = getProjectionData({ tileID, aligned: !isMoving, applyGlobeMatrix: true });
      const isGlobe = projection.projectionTransition > 0;
      gl.uniformMatrix4fv(program.uniform("u_projection_matrix"), false, projection.mainMatrix);
      if (define.includes("GLOBE")) {
        gl.uniformMatrix4fv(program.uniform("u_projection_fallback_matrix"), false, projection.fallbackMatrix);
        gl.uniform4fv(program.uniform("u_projection_tile_mercator_coords"), projection.tileMercatorCoords);
        gl.uniform4fv(program.uniform("u_projection_clipping_plane"), projection.clippingPlane);
        gl.uniform4fv(program.uniform("u_projection_tile_origin"), projection.tileOrigin ?? [0, 0, 0, 0]);
        gl.uniform2fv(program.uniform("u_projection_tile_origin_position"), projection.tileOriginPosition ?? [0, 0]);
        gl.uniform1f(program.uniform("u_projection_transition"), projection.projectionTransition);
      }
      const { z, y } = tileID.canonical;
      for (const piece of pieces[index]) {
        if (!program.bind(piece, setFilter)) continue;
        const [, top, side] = piece.area;
        const cells = isGlobe ? Math.ceil(side * Math.max(WORLD_CELLS >> z, FEWEST_CELLS)) : 1;
        const [north, south] = [y + top === 0, y + top + side === 2 ** z].map((isEdge) => Number(isGlobe && isEdge));
        gl.uniform3fv(program.uniform("area"), piece.area);
        gl.uniform2i(program.uniform("grid"), cells, -north);
        gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 2 * (cells + 1), north + cells + south);
      }
    }
  }

  delete() {
    for (const program of this.#programs.values()) program.delete();
  }
}
