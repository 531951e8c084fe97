// Fetches tiles from a texkiln service into WebGL textures. It depends on nothing, and both the
// service's viewer and the MapLibre layer use it.

/** @typedef {{z: number, x: number, y: number}} TileId */
/** @typedef {{name: string, glFormat: number}} TextureFormat */
/**
 * A texture, and the square of it that covers one tile: left, top and side, from 0 to 1.
 * @typedef {{texture: WebGLTexture, window: [number, number, number]}} Patch
 */
/**
 * @typedef {object} Tile
 * @property {"loading" | "ready" | "missing" | "failed"} state
 * @property {AbortController} request
 * @property {WebGLTexture} [texture]
 * @property {number} [retryAt] When a failed tile may be asked for again.
 * @property {Cost} [cost]
 */
/**
 * Bytes, and then milliseconds. `encode` is undefined for a tile that the service had cached.
 * @typedef {{wire: number, memory: number, fetch: number, upload: number, encode?: number}} Cost
 */

/** How many textures to keep beyond those in view. */
const SPARE_TILES = 256;

/**
 * The formats among `offered` that this context can sample, the best first.
 *
 * None is an sRGB format: a map is blended and shown as stored, and WebGL has no sRGB PVRTC.
 * @param {WebGL2RenderingContext} gl
 * @param {string[]} offered The `formats` of the service's catalogue or TileJSON.
 * @returns {TextureFormat[]}
 */
export function usableFormats(gl, offered) {
  const astc = offered.filter((name) => name.startsWith("astc"));
  return [
    ["bc7", "EXT_texture_compression_bptc", "COMPRESSED_RGBA_BPTC_UNORM_EXT"],
    ...astc.map((name) => [name, "WEBGL_compressed_texture_astc", `COMPRESSED_RGBA_ASTC_${name.slice(4)}_KHR`]),
    ["pvrtc4", "WEBGL_compressed_texture_pvrtc", "COMPRESSED_RGBA_PVRTC_4BPPV1_IMG"],
    ["pvrtc2", "WEBGL_compressed_texture_pvrtc", "COMPRESSED_RGBA_PVRTC_2BPPV1_IMG"],
  ].flatMap(([name, extensionName, constant]) => {
    const extension = gl.getExtension(extensionName) ?? gl.getExtension(`WEBKIT_${extensionName}`);
    return extension && offered.includes(name) ? [{ name, glFormat: extension[constant] }] : [];
  });
}

/**
 * The levels of a KTX2 file that the service wrote: one face, with no supercompression.
 * @param {ArrayBuffer} file
 */
export function readKtx2(file) {
  const view = new DataView(file);
  const word = (/** @type {number} */ offset) => view.getUint32(offset, true);
  if (file.byteLength < 104 || word(0) !== 0x58544bab || word(44) !== 0) {
    throw new Error("the tile is not a plain KTX2 file");
  }
  return Array.from({ length: Math.max(word(40), 1) }, (_, level) => ({
    width: Math.max(word(20) >> level, 1),
    height: Math.max(word(24) >> level, 1),
    blocks: new Uint8Array(file, word(80 + 24 * level), word(88 + 24 * level)),
  }));
}

/** The textures of one source in one format, loaded as views need them. */
export class TileStore {
  /** Least recently needed first. @type {Map<string, Tile>} */
  #tiles = new Map();
  /** @type {Set<Tile>} */
  #needed = new Set();
  #gl;
  #options;
  /** Why the last tile to fail did so; empty once one succeeds. */
  error = "";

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
  constructor(gl, options) {
    this.#gl = gl;
    this.#options = options;
  }

  /**
   * What to draw for each tile of a view: itself or, until then or if it is missing, part of an
   * ancestor. Requests that the view no longer needs are cancelled.
   * @param {TileId[]} ids
   * @returns {(Patch | undefined)[]}
   */
  cover(ids) {
    this.#needed.clear();
    const patches = ids.map((id) => this.#patch(id));
    for (const [key, tile] of this.#tiles) {
      const crowded = this.#tiles.size > this.#needed.size + SPARE_TILES;
      if (!this.#needed.has(tile) && (crowded || tile.state === "loading")) this.#forget(key, tile);
    }
    return patches;
  }

  /** Whether the last view has all that it will get. */
  get settled() {
    return [...this.#needed].every((tile) => tile.state !== "loading");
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
    this.#gl.deleteTexture(tile.texture ?? null);
    this.#tiles.delete(key);
  }

  /** @param {TileId} id @returns {Patch | undefined} */
  #patch({ z, x, y }) {
    let mayLoad = true;
    for (let up = 0; z - up >= this.#options.minzoom; up++) {
      const key = `${z - up}/${x >> up}/${y >> up}`;
      let tile = this.#tiles.get(key);
      if (mayLoad && (!tile || (tile.retryAt ?? Infinity) <= performance.now())) tile = this.#request(key);
      if (!tile) continue;
      this.#tiles.delete(key);
      this.#tiles.set(key, tile);
      this.#needed.add(tile);
      const side = 2 ** -up;
      if (tile.texture) return { texture: tile.texture, window: [(x * side) % 1, (y * side) % 1, side] };
      mayLoad &&= tile.state === "missing";
    }
    return undefined;
  }

  /** @param {string} key */
  #request(key) {
    /** @type {Tile} */
    const tile = { state: "loading", request: new AbortController() };
    this.#load(key, tile).then(this.#options.onChange, (error) => {
      if (tile.request.signal.aborted) return;
      const seconds = Number(error.cause) || 10;
      Object.assign(tile, { state: "failed", retryAt: performance.now() + 1000 * seconds });
      this.error = error.message;
      setTimeout(this.#options.onChange, 1000 * seconds + 20);
      this.#options.onChange();
    });
    return tile;
  }

  /** @param {string} key @param {Tile} tile */
  async #load(key, tile) {
    const { url, format, query, token } = this.#options;
    const { signal } = tile.request;
    // A baked source may hold zstd supercompression, which the service can undo and a browser cannot.
    const parameters = format && new URLSearchParams({ ...query, format: format.name, supercompression: "none" });
    const suffix = parameters ? `ktx2?${parameters}` : "png";
    const start = performance.now();
    const response = await fetch(`${url}/${key}.${suffix}`, { signal, headers: authorization(token) });
    if (response.status === 404) {
      tile.state = "missing";
      return;
    }
    if (!response.ok) throw await failure(response);
    const file = await response.arrayBuffer();
    const fetched = performance.now();
    const picture = format ? undefined : await createImageBitmap(new Blob([file]), { premultiplyAlpha: "none" });
    signal.throwIfAborted();
    const levels = format ? readKtx2(file) : [];
    if (format?.name === "bc7" && (levels[0].width % 4 || levels[0].height % 4)) {
      throw new Error("WebGL takes BC7 only in sides that are multiples of 4");
    }

    const gl = this.#gl;
    const bound = gl.getParameter(gl.TEXTURE_BINDING_2D);
    tile.texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, tile.texture);
    let memory = 0;
    if (picture) {
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, picture);
      memory = 4 * picture.width * picture.height;
      picture.close();
    } else if (format) {
      for (const [level, { width, height, blocks }] of levels.entries()) {
        gl.compressedTexImage2D(gl.TEXTURE_2D, level, format.glFormat, width, height, 0, blocks);
        memory += blocks.length;
      }
    }
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, levels.length > 1 ? gl.LINEAR_MIPMAP_LINEAR : gl.LINEAR);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    gl.bindTexture(gl.TEXTURE_2D, bound);

    const encode = /encode;dur=([\d.]+)/.exec(response.headers.get("server-timing") ?? "");
    tile.cost = {
      wire: Number(response.headers.get("content-length")) || file.byteLength,
      memory,
      fetch: fetched - start,
      upload: performance.now() - fetched,
      encode: encode ? Number(encode[1]) : undefined,
    };
    tile.state = "ready";
    this.error = "";
  }
}

/** @param {string} [token] @returns {Record<string, string>} */
function authorization(token) {
  return token ? { authorization: `Bearer ${token}` } : {};
}

/** The service's own message as an error, whose cause is any `Retry-After`. @param {Response} response */
async function failure(response) {
  const body = await response.json().catch(() => ({}));
  return new Error(body.message ?? `HTTP ${response.status}`, { cause: response.headers.get("retry-after") });
}

/**
 * Fetches the catalogue or a TileJSON document.
 * @param {string} url
 * @param {string} [token]
 */
export async function fetchJson(url, token) {
  const response = await fetch(url, { headers: authorization(token) });
  if (!response.ok) throw await failure(response);
  return response.json();
}

/**
 * Links a program that draws a patch with premultiplied alpha. The vertex shader sets `uv`.
 * @param {WebGL2RenderingContext} gl
 * @param {string} vertexSource
 */
export function patchProgram(gl, vertexSource) {
  const fragmentSource = `
    precision highp float;
    uniform sampler2D tile;
    uniform float opacity;
    in vec2 uv;
    out vec4 color;
    void main() {
      vec4 texel = texture(tile, uv);
      color = vec4(texel.rgb, 1.0) * texel.a * opacity;
    }`;
  const program = gl.createProgram();
  for (const [index, source] of [vertexSource, fragmentSource].entries()) {
    const shader = /** @type {WebGLShader} */ (gl.createShader(index ? gl.FRAGMENT_SHADER : gl.VERTEX_SHADER));
    gl.shaderSource(shader, `#version 300 es\n${source}`);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
    gl.deleteShader(shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program) ?? "");
  return program;
}
