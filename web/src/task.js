// One encode on the CPU, as a worker or the calling thread runs it.

import { Core, familyOf } from "./core.js";
import { readPixels } from "./pixels.js";

/** @import {Family} from "./core.js" */
/** @import {Input} from "./pixels.js" */
/** @import {Settings} from "./settings.js" */
/** @typedef {{input: Input, settings: Settings, modules: Partial<Record<Family, WebAssembly.Module>>}} Task */

/** An instance keeps the most memory that it ever used, so it is dropped after more pixels than this. */
const MOST_PIXELS_KEPT = 1 << 22;

/** @type {Map<Family, Core>} */
const cores = new Map();

/** @param {Task} task */
export async function runTask(task) {
  const [pixels, settings] = await readPixels(task.input, task.settings);
  const family = familyOf(settings.format);
  const core = cores.get(family) ?? (await Core.start(/** @type {WebAssembly.Module} */ (task.modules[family])));
  cores.set(family, core);
  try {
    return core.encode(settings, pixels);
  } finally {
    if (core.isBroken || pixels.width * pixels.height > MOST_PIXELS_KEPT) cores.delete(family);
  }
}
