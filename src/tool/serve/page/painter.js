// Draws tiles on the viewer's canvas.

import { PieceProgram } from "../../../../web/src/tiles/program.js";

/** @import {Piece} from "../../../../web/src/tiles/store.js" */
/** @import {Square} from "./camera.js" */

const VERTEX = `
  uniform vec4 edges;
  out vec2 uv;
  void main() {
    uv = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(mix(edges.xy, edges.zw, uv) * vec2(2, -2) + vec2(-1, 1), 0, 1);
  }`;

export class Painter {
  #gl;
  #canvas;
  #program;

  /** @param {WebGL2RenderingContext} gl @param {HTMLCanvasElement} canvas */
  constructor(gl, canvas) {
    this.#gl = gl;
    this.#canvas = canvas;
    this.#program = new PieceProgram(gl, VERTEX);
    this.#program.use(1);
    gl.enable(gl.SCISSOR_TEST);
  }

  /**
   * Repaints a vertical band of the canvas.
   * @param {Square[]} squares
   * @param {Piece[][]} pieces Those of each square.
   * @param {number} from The band's left, from 0 to 1.
   * @param {number} to Its right.
   */
  paint(squares, pieces, from, to) {
    const [gl, canvas] = [this.#gl, this.#canvas];
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.scissor(Math.round(from * width), 0, Math.round(to * width) - Math.round(from * width), height);
    gl.clear(gl.COLOR_BUFFER_BIT);
    // On whole pixels, neighbours meet exactly, and a tile at its own zoom is not blurred.
    const snap = (/** @type {number} */ css, /** @type {number} */ side) => Math.round(css * devicePixelRatio) / side;
    for (const [index, square] of squares.entries()) {
      for (const piece of pieces[index]) {
        if (!this.#program.bind(piece)) continue;
        const [left, top, side] = piece.area.map((part, axis) => part * square[2] + (axis < 2 ? square[axis] : 0));
        const edges = [snap(left, width), snap(top, height), snap(left + side, width), snap(top + side, height)];
        gl.uniform4fv(this.#program.uniform("edges"), edges);
        gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
      }
    }
  }
}
