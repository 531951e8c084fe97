// Loads the WebAssembly modules, and makes the requests that web/wasm/src/lib.rs lists.

/** @import {Pixels} from "./pixels.js" */
/** @import {Format, Settings} from "./settings.js" */
/** @typedef {keyof typeof MODULES} Family */
/** Each level is a width, a height and a length. @typedef {{format: Format, block: number[], levels: number[][]}} Layout */
/**
 * The blocks of all levels, the largest first, and the time that they took.
 * @typedef {{layout: Layout, blocks: Uint8Array<ArrayBuffer>, milliseconds: number}} Blocks
 */
/**
 * @typedef {object} Exports
 * @property {WebAssembly.Memory} memory
 * @property {(length: number) => number} request_buffer
 * @property {(length: number) => number} pixel_buffer
 * @property {() => number} run
 * @property {() => number} reply_start
 * @property {() => number} reply_length
 */

// Bundlers find the files by this exact form.
const MODULES = {
  astc: () => new URL("../dist/astc.wasm", import.meta.url),
  bc7: () => new URL("../dist/bc7.wasm", import.meta.url),
  direct: () => new URL("../dist/direct.wasm", import.meta.url),
  pvrtc: () => new URL("../dist/pvrtc.wasm", import.meta.url),
};

/** One of Node's modules, in a way that bundlers pass over. @param {string} name @returns {any} */
export const nodeModule = (name) => /** @type {any} */ (globalThis).process?.getBuiltinModule?.(name);

/** The module that holds a format. Any module can say what is wrong with a name. @param {string} format */
export function familyOf(format) {
  return /** @type {Family} */ (/^(astc|bc7|pvrtc)/.exec(String(format).toLowerCase())?.[0] ?? "direct");
}

/** @param {Family} family @param {string | URL} [folder] Where the modules are, if not in the package. */
export async function compile(family, folder) {
  const elsewhere = folder && `${String(folder).replace(/\/$/, "")}/${family}.wasm`;
  const url = elsewhere ? new URL(elsewhere, globalThis.location?.href) : MODULES[family]();
  try {
    const files = url.protocol === "file:" && nodeModule("fs/promises");
    if (files) return await WebAssembly.compile(await files.readFile(url));
    const response = await fetch(url);
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return await WebAssembly.compile(await response.arrayBuffer());
  } catch (cause) {
    throw new Error(`cannot load ${url}: ${/** @type {Error} */ (cause).message}`, { cause });
  }
}

/** @param {Settings} settings */
export const settingsWords = ({ format, quality, colorSpace, edges, alpha, fit, mips }) => [
  format, quality, colorSpace, edges, alpha, fit, mips,
];

/** One instance of a module. */
export class Core {
  /** Whether it has trapped, as it does when memory runs out. It must then be replaced. */
  isBroken = false;
  #exports;

  /** @param {WebAssembly.Module} module */
  static async start(module) {
    return new Core(await WebAssembly.instantiate(module));
  }

  /** @param {WebAssembly.Instance} instance */
  constructor(instance) {
    this.#exports = /** @type {Exports} */ (instance.exports);
  }

  /** @param {unknown[]} words @param {Uint8Array} [pixels] */
  bytes(words, pixels) {
    const wasm = this.#exports;
    // Growing the memory replaces its buffer, so each view is made after its address is known.
    const view = (/** @type {number} */ start, /** @type {number} */ length) =>
      new Uint8Array(wasm.memory.buffer, start >>> 0, length);
    const request = new TextEncoder().encode(words.map((word) => String(word).replaceAll("\n", "\\n")).join("\n"));
    let hasSucceeded;
    try {
      view(wasm.request_buffer(request.length), request.length).set(request);
      if (pixels) view(wasm.pixel_buffer(pixels.length), pixels.length).set(pixels);
      hasSucceeded = wasm.run();
    } catch (cause) {
      this.isBroken = true;
      throw new Error("the encoder stopped, most likely for lack of memory", { cause });
    }
    const reply = view(wasm.reply_start(), wasm.reply_length()).slice();
    if (!hasSucceeded) throw new Error(new TextDecoder().decode(reply));
    return reply;
  }

  /** @param {unknown[]} words */
  text(words) {
    return new TextDecoder().decode(this.bytes(words));
  }

  /** Also checks the settings. @param {Settings} settings @param {{width: number, height: number}} size @returns {Layout} */
  describe(settings, { width, height }) {
    return JSON.parse(this.text(["describe", ...settingsWords(settings), width, height]));
  }

  /** @param {Settings} settings @param {Pixels} pixels @returns {Blocks} */
  encode(settings, pixels) {
    const [start, layout] = [performance.now(), this.describe(settings, pixels)];
    const blocks = this.bytes(["encode", ...settingsWords(settings), pixels.width, pixels.height], pixels.data);
    return { layout, blocks, milliseconds: performance.now() - start };
  }
}
