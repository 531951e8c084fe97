// The encoder that callers hold. It sends each image to the GPU's batches or to the pool of workers.

import { Batcher } from "./batcher.js";
import { compile, familyOf, nodeModule } from "./core.js";
import { bestFormat, requestDevice, webGpuFormat } from "./devices.js";
import { acquire, decode, dependsOnAlpha, isBitmap, readPixels, release } from "./pixels.js";
import { Pool } from "./pool.js";
import { withDefaults } from "./settings.js";
import { TEXTURE, checked } from "./webgpu.js";

/** @import {Blocks, Family, Layout} from "./core.js" */
/** @import {Input, Source} from "./pixels.js" */
/** @import {EncodeOptions, Format, Settings} from "./settings.js" */
/**
 * @typedef {object} EncoderOptions
 * @property {"auto" | "gpu" | "cpu"} [backend] `auto` takes the GPU if given a `device`, or if there is no `gl` and the
 *   browser has WebGPU in hardware. What then fails on the GPU is done on the CPU.
 * @property {GPUDevice} [device] The device to run on, and to make textures for.
 * @property {WebGL2RenderingContext} [gl] The context that the results are for, which decides the default format.
 * @property {number} [workers] The most to start: by default one fewer than the cores, from 1 to 4. 0 starts none.
 * @property {string | URL} [wasmUrl] The folder of the `.wasm` files, if they are not where the package has them.
 */
/**
 * @typedef {object} Encoded
 * @property {Format} format
 * @property {number} width
 * @property {number} height
 * @property {Uint8Array<ArrayBuffer>[]} levels The blocks of each mip level, the largest first.
 * @property {"gpu" | "cpu"} backend Where they were made.
 * @property {number} milliseconds What the mips and blocks took, which on the GPU includes waiting for their batch.
 */

/** @param {EncoderOptions} [options] */
export async function createEncoder(options = {}) {
  const { backend = "auto", workers } = options;
  if (!["auto", "gpu", "cpu"].includes(backend)) throw new TypeError(`backend is auto, gpu or cpu, not ${backend}`);
  if (workers !== undefined && !(Number.isInteger(workers) && workers >= 0)) {
    throw new TypeError(`workers is a whole number, not ${workers}`);
  }
  let { device } = options;
  if (backend === "gpu") device ??= await requestDevice(true);
  if (backend === "auto" && !options.gl) device ??= await requestDevice(false).catch(() => undefined);
  if (backend === "gpu" && !device) throw new Error("backend is gpu, and WebGPU is not available here");
  return new Encoder({ ...options, backend, device }, device !== options.device);
}

export class Encoder {
  /** @type {Map<Family, Promise<WebAssembly.Module>>} */
  #modules = new Map();
  /** @type {Format | undefined} */
  #format;
  #options;
  #ownsDevice;
  #pool;
  #batcher;

  /** Use `createEncoder`. @param {EncoderOptions} options @param {boolean} ownsDevice */
  constructor(options, ownsDevice) {
    const { backend, device, workers } = options;
    const cores = globalThis.navigator?.hardwareConcurrency ?? nodeModule("os")?.availableParallelism() ?? 2;
    this.#options = options;
    this.#ownsDevice = ownsDevice;
    this.#pool = new Pool(workers ?? Math.min(Math.max(cores - 1, 1), 4));
    this.#batcher = device && backend !== "cpu" ? new Batcher(device, (family) => this.#module(family)) : undefined;
  }

  /** Where the next image will go. @returns {"gpu" | "cpu"} */
  get backend() {
    return this.#options.backend === "gpu" || (this.#batcher && !this.#batcher.loss) ? "gpu" : "cpu";
  }

  /** The device that `encodeTexture` makes textures on. */
  get device() {
    return this.#options.device;
  }

  /** The format used when none is given. It is undefined if the device or context samples none. */
  get format() {
    return (this.#format ??= bestFormat(this.#options));
  }

  /**
   * Compresses an image. The bytes are those of `texkiln encode` with the same pixels and choices.
   * @param {Source} source
   * @param {EncodeOptions} [options]
   * @returns {Promise<Encoded>}
   */
  encode(source, options = {}) {
    return this.#attempt(source, options, "none", {
      gpu: async (batcher, item, settings) => {
        const [start, blocks] = [performance.now(), await batcher.run(item, settings, options.signal)];
        return encoded({ layout: item.layout, blocks, milliseconds: performance.now() - start }, "gpu");
      },
      cpu: async (blocks) => encoded(blocks, "cpu"),
    });
  }

  /**
   * Compresses an image into a new texture, which the caller destroys. On the GPU, nothing is read back.
   * `fit` is `blocks` by default, since WebGPU needs that.
   * @param {Source} source
   * @param {EncodeOptions & {usage?: number}} [options] `usage` is added to `TEXTURE_BINDING` and `COPY_DST`.
   * @returns {Promise<GPUTexture>}
   */
  async encodeTexture(source, options = {}) {
    const { device } = this;
    if (!device) throw new Error("encodeTexture needs the device that was not given to createEncoder");
    /** @param {Layout} layout @param {Settings} settings @param {(texture: GPUTexture) => Promise<unknown>} fill */
    const filled = async ({ format, levels }, { colorSpace }, fill) => {
      if (this.#batcher?.loss) throw this.#batcher.loss;
      const texture = await checked(device, () => device.createTexture({
        size: levels[0].slice(0, 2),
        mipLevelCount: levels.length,
        format: webGpuFormat(format, colorSpace),
        usage: TEXTURE.BINDING | TEXTURE.COPY_DST | (options.usage ?? 0),
      }));
      try {
        await fill(texture);
        options.signal?.throwIfAborted();
        return texture;
      } catch (error) {
        texture.destroy();
        throw error;
      }
    };
    return this.#attempt(source, options, "blocks", {
      gpu: (batcher, item, settings) =>
        filled(item.layout, settings, (texture) => batcher.run({ ...item, texture }, settings, options.signal)),
      cpu: (blocks, settings) =>
        filled(blocks.layout, settings, (texture) => checked(device, () => writeLevels(device, texture, blocks))),
    });
  }

  /** Stops the workers and frees the GPU's tables. Encodes that have not finished are rejected. */
  close() {
    this.#pool.close();
    this.#batcher?.close();
    if (this.#ownsDevice) this.device?.destroy();
  }

  /**
   * Encodes on the GPU or else the CPU, and gives up at once if the signal fires. Errors name the source.
   * @template T
   * @param {Source} source
   * @param {EncodeOptions} options
   * @param {"none" | "blocks"} fit
   * @param {Finishers<T>} finishers
   * @returns {Promise<T>}
   */
  async #attempt(source, options, fit, finishers) {
    const { signal } = options;
    signal?.throwIfAborted();
    const format = options.format ?? this.format;
    if (!format) throw new Error("the device samples no compressed format: ask for a texture-compression feature");
    const settings = withDefaults(options, format, fit);
    const work = acquire(source, signal).then((input) => this.#route(input, settings, signal, finishers));
    try {
      return await untilAborted(work, signal);
    } catch (cause) {
      // A URL's query may hold a key.
      const isUrl = typeof source === "string" || source instanceof URL;
      const name = isUrl ? String(source).replace(/[?#,].*/s, "") : /** @type {File} */ (source)?.name;
      if (!name || signal?.aborted) throw cause;
      throw new Error(`${name}: ${/** @type {Error} */ (cause).message}`, { cause });
    }
  }

  /**
   * @template T
   * @param {Input} input
   * @param {Settings} settings
   * @param {AbortSignal | undefined} signal
   * @param {Finishers<T>} finishers
   */
  async #route(input, settings, signal, finishers) {
    if (this.#batcher && this.backend === "gpu") {
      const needsPixels = dependsOnAlpha(settings) || !(input instanceof Blob || isBitmap(input));
      const [image, left] = needsPixels ? await readPixels(input, settings) : [await decode(input, settings), settings];
      try {
        const layout = await this.#batcher.describe(left, image);
        const result = await finishers.gpu(this.#batcher, { image, layout }, left);
        release(image);
        return result;
      } catch (error) {
        [input, settings] = [image, left];
        if (this.#options.backend === "gpu" || signal?.aborted) {
          release(image);
          throw error;
        }
      }
    }
    const families = [settings.format, settings.opaqueFormat ?? settings.format].map(familyOf);
    const modules = Object.fromEntries(await Promise.all(families.map(async (name) => [name, await this.#module(name)])));
    return finishers.cpu(await this.#pool.run({ input, settings, modules }, signal), settings);
  }

  /** A download that fails is tried again by the next encode. @param {Family} family */
  #module(family) {
    const module = this.#modules.get(family) ?? compile(family, this.#options.wasmUrl);
    this.#modules.set(family, module);
    module.catch(() => this.#modules.delete(family));
    return module;
  }
}

/**
 * What makes the result on each back end.
 * @template T
 * @typedef {object} Finishers
 * @property {(batcher: Batcher, item: import("./webgpu.js").Item, settings: Settings) => Promise<T>} gpu
 * @property {(blocks: Blocks, settings: Settings) => Promise<T>} cpu
 */

/** @template T @param {Promise<T>} work @param {AbortSignal} [signal] @returns {Promise<T>} */
function untilAborted(work, signal) {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    signal?.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

/** @param {Blocks} result @param {"gpu" | "cpu"} backend @returns {Encoded} */
function encoded({ layout, blocks, milliseconds }, backend) {
  const [width, height] = layout.levels[0];
  let end = 0;
  const levels = layout.levels.map(([, , length]) => blocks.subarray(end, (end += length)));
  return { format: layout.format, width, height, levels, backend, milliseconds };
}

/** @param {GPUDevice} device @param {GPUTexture} texture @param {Blocks} result */
function writeLevels(device, texture, result) {
  const { block, levels } = result.layout;
  for (const [mipLevel, blocks] of encoded(result, "cpu").levels.entries()) {
    const [across, down] = block.map((side, axis) => Math.ceil(levels[mipLevel][axis] / side));
    const size = [across * block[0], down * block[1]];
    device.queue.writeTexture({ texture, mipLevel }, blocks, { bytesPerRow: blocks.length / down }, size);
  }
}
