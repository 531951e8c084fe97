// Draws tiles on the viewer's canvas.

import { patchProgram } from "./tiles.js";

/** @import {Patch} from "./tiles.js" */
/** @import {Square} from "./camera.js" */

const VERTEX = `
  uniform vec4 edges;
  uniform vec3 window;
  out vec2 uv;
  void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    uv = window.xy + corner * window.z;
    gl_Position = vec4(mix(edges.xy, edges.zw, corner) * vec2(2, -2) + vec2(-1, 1), 0, 1);
  }`;

export class Painter {
  #gl;
  #canvas;
  #edges;
  #window;

  /** @param {WebGL2RenderingContext} gl @param {HTMLCanvasElement} canvas */
  constructor(gl, canvas) {
    const program = patchProgram(gl, VERTEX);
    gl.useProgram(program);
    gl.uniform1f(gl.getUniformLocation(program, "opacity"), 1);
    gl.enable(gl.SCISSOR_TEST);
    this.#gl = gl;
    this.#canvas = canvas;
    this.#edges = gl.getUniformLocation(program, "edges");
    this.#window = gl.getUniformLocation(program, "window");
  }

  /**
   * Repaints a vertical band of the canvas.
   * @param {Square[]} squares
   * @param {(Patch | undefined)[]} patches One for each square.
   * @param {number} from The band's left, from 0 to 1.
   * @param {number} to Its right.
   */
  paint(squares, patches, from, to) {
    const [gl, canvas] = [this.#gl, this.#canvas];
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.scissor(Math.round(from * width), 0, Math.round(to * width) - Math.round(from * width), height);
    gl.clear(gl.COLOR_BUFFER_BIT);
    // On whole pixels, neighbours meet exactly, and a tile at its own zoom is not blurred.
    const snap = (/** @type {number} */ css, /** @type {number} */ side) => Math.round(css * devicePixelRatio) / side;
    for (const [index, [left, top, side]] of squares.entries()) {
      const patch = patches[index];
      if (!patch) continue;
      gl.bindTexture(gl.TEXTURE_2D, patch.texture);
      gl.uniform4f(this.#edges, snap(left, width), snap(top, height), snap(left + side, width), snap(top + side, height));
      gl.uniform3fv(this.#window, patch.window);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
  }
}
