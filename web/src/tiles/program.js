// The WebGL program that draws the pieces of tiles, with premultiplied alpha.

/** @import {Piece} from "./store.js" */

/** The shader's numbers for each kind of alpha. 0 stands for no texture. */
const ALPHA_KINDS = { premultiplied: 1, straight: 2, "premultiplied in linear light": 3 };

const FRAGMENT = `
  precision highp float;
  uniform sampler2D under, over;
  uniform vec3 under_window, over_window;
  // The kind of alpha, and the last mip level.
  uniform ivec2 under_kind, over_kind;
  uniform float fade, opacity;
  in vec2 uv;
  out vec4 color;

  vec4 premultiplied(sampler2D tile, ivec2 at, int level, int kind) {
    vec4 texel = texelFetch(tile, clamp(at, ivec2(0), textureSize(tile, level) - 1), level);
    // With a gamma of 2.2, multiplying in linear light leaves a factor of alpha to the 1 / 2.2.
    return vec4(texel.rgb * (kind == 2 ? texel.a : pow(texel.a, 1.2 / 2.2)), texel.a);
  }

  vec4 filtered(sampler2D tile, vec3 window, ivec2 kind) {
    if (kind.x == 0) return vec4(0);
    vec2 at = window.xy + uv * window.z;
    vec4 texel = texture(tile, at);
    if (kind.x == 1) return texel;
    vec2 texels = at * vec2(textureSize(tile, 0));
    float footprint = max(length(dFdx(texels)), length(dFdy(texels)));
    if (texel.a > 0.998) return texel;
    // The sampler has mixed in the colours of transparent texels, which would draw outlines.
    int level = clamp(int(log2(footprint) + 0.5), 0, kind.y);
    vec2 place = at * vec2(textureSize(tile, level)) - 0.5, weight = fract(place);
    ivec2 corner = ivec2(floor(place));
    vec4 rows[2];
    for (int y = 0; y < 2; y++) {
      vec4 left = premultiplied(tile, corner + ivec2(0, y), level, kind.x);
      rows[y] = mix(left, premultiplied(tile, corner + ivec2(1, y), level, kind.x), weight.x);
    }
    return mix(rows[0], rows[1], weight.y);
  }

  void main() {
    color = opacity * mix(filtered(under, under_window, under_kind), filtered(over, over_window, over_kind), fade);
  }`;

/** @param {WebGL2RenderingContext} gl @param {string} vertexSource @param {string} fragmentSource */
export function link(gl, vertexSource, fragmentSource) {
  const program = gl.createProgram();
  const shaders = [vertexSource, fragmentSource].map((source, index) => {
    const shader = /** @type {WebGLShader} */ (gl.createShader(index ? gl.FRAGMENT_SHADER : gl.VERTEX_SHADER));
    gl.shaderSource(shader, `#version 300 es\n${source}`);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
    return shader;
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS) && !gl.isContextLost()) {
    throw new Error([gl.getProgramInfoLog(program), ...shaders.map((shader) => gl.getShaderInfoLog(shader))].join("\n"));
  }
  for (const shader of shaders) gl.deleteShader(shader);
  return program;
}

export class PieceProgram {
  /** @type {Map<string, WebGLUniformLocation | null>} */
  #uniforms = new Map();
  #gl;
  #program;

  /** @param {WebGL2RenderingContext} gl @param {string} vertexSource It sets `uv`, from 0 to 1 across the piece. */
  constructor(gl, vertexSource) {
    this.#gl = gl;
    this.#program = link(gl, vertexSource, FRAGMENT);
  }

  /** @param {string} name */
  uniform(name) {
    if (!this.#uniforms.has(name)) this.#uniforms.set(name, this.#gl.getUniformLocation(this.#program, name));
    return this.#uniforms.get(name) ?? null;
  }

  /** @param {number} opacity */
  use(opacity) {
    const gl = this.#gl;
    gl.useProgram(this.#program);
    gl.uniform1f(this.uniform("opacity"), opacity);
    gl.uniform1i(this.uniform("under"), 1);
    gl.uniform1i(this.uniform("over"), 0);
  }

  /**
   * Binds a piece's textures, and says whether it has any.
   * @param {Piece} piece
   * @param {() => void} [onBound] Called for each texture while it is the active one.
   */
  bind({ under, over, fade }, onBound) {
    const either = over ?? under;
    if (!either) return false;
    const gl = this.#gl;
    for (const [name, patch, unit] of /** @type {const} */ ([["under", under, 1], ["over", over, 0]])) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      // An unused sampler still needs a texture that is not being drawn to.
      gl.bindTexture(gl.TEXTURE_2D, (patch ?? either).texture);
      gl.uniform2i(this.uniform(`${name}_kind`), patch ? ALPHA_KINDS[patch.alpha] : 0, (patch?.levels ?? 1) - 1);
      if (!patch) continue;
      gl.uniform3fv(this.uniform(`${name}_window`), patch.window);
      onBound?.();
    }
    gl.uniform1f(this.uniform("fade"), fade);
    return true;
  }

  delete() {
    this.#gl.deleteProgram(this.#program);
  }
}
