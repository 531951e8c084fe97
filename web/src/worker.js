// A worker of the pool. It says when it is ready, and then answers each task with blocks or an error's message.

import { nodeModule } from "./core.js";
import { runTask } from "./task.js";

const port = nodeModule("worker_threads")?.parentPort ?? globalThis;

port.onmessage = async (/** @type {MessageEvent} */ { data }) => {
  try {
    const result = await runTask(data);
    port.postMessage({ result }, [result.blocks.buffer]);
  } catch (error) {
    port.postMessage({ error: /** @type {Error} */ (error).message });
  }
};
port.postMessage({});
