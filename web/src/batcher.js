// Gathers the images that wait for a GPUDevice into batches, which share their dispatches.

import { Core, familyOf } from "./core.js";
import { Executor } from "./webgpu.js";

/** @import {Family} from "./core.js" */
/** @import {Settings} from "./settings.js" */
/** @import {Item} from "./webgpu.js" */
/**
 * @typedef {object} Waiting
 * @property {Item} item
 * @property {Settings} settings
 * @property {string} key Equal for items that may share a batch.
 * @property {AbortSignal} [signal]
 * @property {(blocks: Uint8Array<ArrayBuffer>) => void} resolve
 * @property {(why: unknown) => void} reject
 */

/** With mips, this many pixels fit well within WebGPU's smallest limit on a binding. */
const BATCH_PIXELS = 1 << 23;

export class Batcher {
  /** Why the device can no longer be used. @type {Error | undefined} */
  loss;
  /** @type {Waiting[]} */
  #queue = [];
  /** @type {Map<Family, Promise<Executor>>} */
  #executors = new Map();
  #isDraining = false;
  #device;
  #module;

  /** @param {GPUDevice} device @param {(family: Family) => Promise<WebAssembly.Module>} module */
  constructor(device, module) {
    this.#device = device;
    this.#module = module;
    device.lost.then(({ message }) => (this.loss ??= new Error(`the GPU device was lost: ${message}`)));
  }

  /**
   * Checks the settings, and gives the levels that they make of an image.
   * @param {Settings} settings
   * @param {Item["image"]} image
   */
  async describe(settings, image) {
    const longest = this.#device.limits.maxTextureDimension2D;
    if (Math.max(image.width, image.height) > longest) {
      throw new RangeError(`the image is ${image.width}x${image.height}, and the device takes sides of up to ${longest}`);
    }
    return (await this.#executor(settings)).core.describe(settings, image);
  }

  /**
   * @param {Item} item
   * @param {Settings} settings
   * @param {AbortSignal} [signal]
   * @returns {Promise<Uint8Array<ArrayBuffer>>}
   */
  run(item, settings, signal) {
    return new Promise((resolve, reject) => {
      this.#queue.push({ item, settings, key: JSON.stringify([settings, !item.texture]), signal, resolve, reject });
      if (!this.#isDraining) this.#drain();
    });
  }

  close() {
    this.loss ??= new Error("the encoder is closed");
    for (const executor of this.#executors.values()) executor.then((ready) => ready.destroy(), () => {});
  }

  /** @param {Settings} settings @returns {Promise<Executor>} */
  async #executor(settings) {
    const family = familyOf(settings.format);
    const module = await this.#module(family);
    const executor = this.#executors.get(family) ?? Core.start(module).then((core) => new Executor(this.#device, core));
    this.#executors.set(family, executor);
    if (!(await executor).core.isBroken) return executor;
    this.#executors.delete(family);
    return this.#executor(settings);
  }

  async #drain() {
    this.#isDraining = true;
    // Tiles that arrive together finish decoding within a moment of each other.
    await new Promise((resolve) => setTimeout(resolve, 2));
    for (let batch; (batch = this.#take()).length; ) {
      const { settings } = batch[0];
      try {
        if (this.loss) throw this.loss;
        const blocks = await (await this.#executor(settings)).run(settings, batch.map(({ item }) => item));
        if (this.loss) throw this.loss;
        for (const [index, { resolve }] of batch.entries()) resolve(blocks[index]);
        // What arrives while the device is busy makes the next batch.
        await this.#device.queue.onSubmittedWorkDone();
      } catch (error) {
        for (const { reject } of batch) reject(this.loss ?? error);
      }
    }
    this.#isDraining = false;
  }

  /** The oldest item that is still wanted, and as many like it as fit. */
  #take() {
    /** @type {Waiting[]} */
    const batch = [];
    let pixels = 0;
    this.#queue = this.#queue.filter((waiting) => {
      // Rows are padded to 64 pixels on the device.
      const size = Math.max(waiting.item.image.width, 64) * waiting.item.image.height;
      if (waiting.signal?.aborted) {
        waiting.reject(waiting.signal.reason);
      } else if (batch.length && (waiting.key !== batch[0].key || pixels + size > BATCH_PIXELS)) {
        return true;
      } else {
        batch.push(waiting);
        pixels += size;
      }
      return false;
    });
    return batch;
  }
}
