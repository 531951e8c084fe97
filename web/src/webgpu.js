// Runs on a GPUDevice the jobs that the WebAssembly module plans. The module knows the kernels, their
// order and their buffers, so nothing here is particular to a format.

import { settingsWords } from "./core.js";
import { isBitmap } from "./pixels.js";

/** @import {Core, Layout} from "./core.js" */
/** @import {Pixels} from "./pixels.js" */
/** @import {Settings} from "./settings.js" */
/**
 * A buffer is named by its place in the plan, or by the complement of a table's number. Offsets are in bytes.
 * @typedef {object} Plan
 * @property {{words: number, contents: number[]}[]} buffers The first holds the counters of indirect dispatches.
 * @property {({kind: "submit"} | {kind: "copy", from: number[], to: number[], bytes: number} | Dispatch)[]} steps
 * @property {Rows[]} inputs Where each source's pixels go.
 * @property {(Rows & {source: number, level: number, top: number, rows: number})[]} outputs Bands of blocks, in order.
 */
/** @typedef {{buffer: number, offset: number, stride: number}} Rows */
/**
 * @typedef {object} Dispatch
 * @property {"dispatch"} kind
 * @property {number} kernel
 * @property {number[]} uniforms
 * @property {number[]} buffers
 * @property {number} [workgroups]
 * @property {number} [counter] In place of `workgroups`, where their number is in the first buffer.
 */
/** @typedef {{pipeline: GPUComputePipeline, layout: GPUBindGroupLayout, bindings: number[]}} Kernel */
/**
 * With a texture, the blocks go there.
 * @typedef {{image: ImageBitmap | Pixels, layout: Layout, texture?: GPUTexture}} Item
 */

// WebGPU's flags, whose global names Node lacks.
const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE, INDIRECT] = [0x1, 0x4, 0x8, 0x40, 0x80, 0x100];
export const TEXTURE = { COPY_SRC: 0x1, COPY_DST: 0x2, BINDING: 0x4, RENDER_ATTACHMENT: 0x10 };
const [COMPUTE_STAGE, MAP_MODE_READ] = [0x4, 0x1];

/**
 * Calls `act`, and rejects if that caused any error on the device, so that none reaches the caller's own handler.
 * @template T
 * @param {GPUDevice} device
 * @param {() => T} act
 */
export async function checked(device, act) {
  const filters = /** @type {const} */ (["validation", "out-of-memory", "internal"]);
  for (const filter of filters) device.pushErrorScope(filter);
  let result, errors;
  try {
    result = act();
  } finally {
    errors = Promise.all(filters.map(() => device.popErrorScope().catch(() => null)));
  }
  const error = (await errors).find(Boolean);
  if (error) throw new Error(`WebGPU: ${error.message}`);
  return result;
}

/** One module's pipelines and tables on one device. */
export class Executor {
  /** @type {Map<number, Promise<Kernel>>} */
  #kernels = new Map();
  /** @type {Map<number, GPUBuffer>} */
  #tables = new Map();
  #device;

  /** @param {GPUDevice} device @param {Core} core */
  constructor(device, core) {
    this.#device = device;
    this.core = core;
  }

  /**
   * Encodes a batch. Into textures, it returns once the work is submitted, and reads nothing back.
   * @param {Settings} settings
   * @param {Item[]} items All have textures, or none has.
   * @returns {Promise<Uint8Array<ArrayBuffer>[]>} The blocks of each item that has no texture.
   */
  async run(settings, items) {
    const device = this.#device;
    const isToTexture = Boolean(items[0].texture);
    const largest = Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize, 1 << 30);
    const sizes = items.flatMap(({ image }) => [image.width, image.height]);
    const request = ["plan", ...settingsWords(settings), isToTexture ? "texture" : "bytes", largest, ...sizes];
    /** @type {Plan} */
    const plan = JSON.parse(this.core.text(request));
    const dispatches = plan.steps.filter((step) => step.kind === "dispatch");
    const kernels = await Promise.all(dispatches.map(({ kernel }) => this.#kernel(kernel)));
    const job = new Job(device, plan, (number) => this.#table(number));
    try {
      const staging = await checked(device, () => {
        for (const [index, { image }] of items.entries()) job.upload(image, plan.inputs[index], settings.flipY);
        job.runSteps(dispatches, kernels);
        const staging = isToTexture ? job.copyToTextures(items) : job.copyToStaging();
        job.submit();
        return staging;
      });
      return staging ? await readBack(staging, items) : [];
    } finally {
      job.destroy();
    }
  }

  destroy() {
    for (const table of this.#tables.values()) table.destroy();
    this.#tables.clear();
  }

  /** @param {number} number */
  #kernel(number) {
    const kernel = this.#kernels.get(number) ?? this.#compile(this.core.text(["kernel", number]));
    this.#kernels.set(number, kernel);
    return kernel;
  }

  /** @param {string} description @returns {Promise<Kernel>} */
  async #compile(description) {
    const [device, lineEnd] = [this.#device, description.indexOf("\n")];
    /** @type {{name: string, bindings: number[][]}} */
    const { name, bindings } = JSON.parse(description.slice(0, lineEnd));
    /** @type {(binding: number, type: GPUBufferBindingType) => GPUBindGroupLayoutEntry} */
    const entry = (binding, type) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } });
    const storage = bindings.map(([number, isReadOnly]) => entry(number, isReadOnly ? "read-only-storage" : "storage"));
    const [module, layout] = await checked(device, () => /** @type {const} */ ([
      device.createShaderModule({ code: description.slice(lineEnd + 1), label: name }),
      device.createBindGroupLayout({ entries: [entry(0, "uniform"), ...storage] }),
    ]));
    const pipeline = await device.createComputePipelineAsync({
      label: name,
      layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
      compute: { module },
    });
    return { pipeline, layout, bindings: bindings.map(([number]) => number) };
  }

  /** @param {number} number */
  #table(number) {
    let table = this.#tables.get(number);
    if (!table) {
      const bytes = this.core.bytes(["table", number]);
      table = this.#device.createBuffer({ size: bytes.length, usage: STORAGE | COPY_DST });
      this.#device.queue.writeBuffer(table, 0, bytes);
      this.#tables.set(number, table);
    }
    return table;
  }
}

/** @param {GPUBuffer} staging @param {Item[]} items */
async function readBack(staging, items) {
  await staging.mapAsync(MAP_MODE_READ);
  const bytes = new Uint8Array(staging.getMappedRange());
  let end = 0;
  return items.map(({ layout }) => {
    const start = end;
    for (const [, , length] of layout.levels) end += length;
    return bytes.slice(start, end);
  });
}

/** The commands and buffers of one plan. */
class Job {
  /** @type {(GPUBuffer | GPUTexture)[]} */
  #owned = [];
  #device;
  #plan;
  #buffer;
  #commands;

  /** @param {GPUDevice} device @param {Plan} plan @param {(number: number) => GPUBuffer} table */
  constructor(device, plan, table) {
    this.#device = device;
    this.#plan = plan;
    this.#commands = device.createCommandEncoder();
    /** @type {GPUBuffer[]} */
    const buffers = [];
    this.#buffer = (/** @type {number} */ id) => {
      if (id < 0) return table(~id);
      const { words, contents } = plan.buffers[id];
      return (buffers[id] ??= this.#create(4 * words, STORAGE | COPY_SRC | (id ? 0 : INDIRECT), new Int32Array(contents)));
    };
  }

  /** @param {number} size @param {number} usage @param {Int32Array<ArrayBuffer>} [contents] */
  #create(size, usage, contents) {
    const buffer = this.#device.createBuffer({ size: Math.max(size, 16), usage: usage | COPY_DST });
    if (contents?.length) this.#device.queue.writeBuffer(buffer, 0, contents);
    this.#owned.push(buffer);
    return buffer;
  }

  /** @param {ImageBitmap | Pixels} image @param {Rows} rows @param {boolean} flipY For a bitmap. */
  upload(image, { buffer, offset, stride }, flipY) {
    const [{ queue }, size] = [this.#device, [image.width, image.height]];
    const usage = TEXTURE.COPY_SRC | TEXTURE.COPY_DST | TEXTURE.RENDER_ATTACHMENT;
    const texture = this.#device.createTexture({ size, format: "rgba8unorm", usage });
    this.#owned.push(texture);
    if (isBitmap(image)) queue.copyExternalImageToTexture({ source: image, flipY }, { texture }, size);
    else queue.writeTexture({ texture }, /** @type {BufferSource} */ (image.data), { bytesPerRow: 4 * image.width }, size);
    this.#commands.copyTextureToBuffer({ texture }, { buffer: this.#buffer(buffer), offset, bytesPerRow: stride }, size);
  }

  /** @param {Dispatch[]} dispatches @param {Kernel[]} kernels One for each. */
  runSteps(dispatches, kernels) {
    // One buffer holds the uniforms of every dispatch, each in a slot of the same size.
    const alignment = this.#device.limits.minUniformBufferOffsetAlignment;
    const longest = dispatches.reduce((most, { uniforms }) => Math.max(most, 4 * uniforms.length), 1);
    const slot = alignment * Math.ceil(longest / alignment);
    const words = new Int32Array((dispatches.length * slot) / 4);
    for (const [index, { uniforms }] of dispatches.entries()) words.set(uniforms, (index * slot) / 4);
    const uniforms = this.#create(words.byteLength, UNIFORM, words);

    /** @type {GPUComputePassEncoder | undefined} */
    let pass;
    let count = 0;
    for (const step of this.#plan.steps) {
      if (step.kind === "dispatch") {
        pass ??= this.#commands.beginComputePass();
        this.#dispatch(pass, step, kernels[count], { buffer: uniforms, offset: slot * count++, size: slot });
        continue;
      }
      pass?.end();
      pass = undefined;
      if (step.kind === "submit") {
        this.submit();
      } else {
        const { from, to, bytes } = step;
        this.#commands.copyBufferToBuffer(this.#buffer(from[0]), from[1], this.#buffer(to[0]), to[1], bytes);
      }
    }
    pass?.end();
  }

  /** @param {GPUComputePassEncoder} pass @param {Dispatch} step @param {Kernel} kernel @param {GPUBufferBinding} uniforms */
  #dispatch(pass, step, { pipeline, layout, bindings }, uniforms) {
    const storage = bindings.map((binding, index) => ({ binding, resource: { buffer: this.#buffer(step.buffers[index]) } }));
    const entries = [{ binding: 0, resource: uniforms }, ...storage];
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, this.#device.createBindGroup({ layout, entries }));
    if (step.counter === undefined) pass.dispatchWorkgroups(Number(step.workgroups));
    else pass.dispatchWorkgroupsIndirect(this.#buffer(0), step.counter);
  }

  /** @param {Item[]} items */
  copyToTextures(items) {
    for (const { source, level, top, buffer, offset, stride, rows } of this.#plan.outputs) {
      const { texture, layout: { block, levels } } = items[source];
      this.#commands.copyBufferToTexture(
        { buffer: this.#buffer(buffer), offset, bytesPerRow: stride },
        { texture: /** @type {GPUTexture} */ (texture), mipLevel: level, origin: [0, top] },
        [block[0] * Math.ceil(levels[level][0] / block[0]), block[1] * rows],
      );
    }
    return undefined;
  }

  copyToStaging() {
    const { outputs } = this.#plan;
    const staging = this.#create(outputs.reduce((sum, { rows, stride }) => sum + rows * stride, 0), MAP_READ);
    let end = 0;
    for (const { buffer, offset, stride, rows } of outputs) {
      this.#commands.copyBufferToBuffer(this.#buffer(buffer), offset, staging, end, rows * stride);
      end += rows * stride;
    }
    return staging;
  }

  submit() {
    this.#device.queue.submit([this.#commands.finish()]);
    this.#commands = this.#device.createCommandEncoder();
  }

  /** The device frees each resource once the submitted work is done with it. */
  destroy() {
    for (const resource of this.#owned) resource.destroy();
  }
}
