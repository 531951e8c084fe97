// A pool of workers, each of which encodes one image at a time. They start when they are first needed.

import { nodeModule } from "./core.js";
import { isBitmap, release } from "./pixels.js";
import { runTask } from "./task.js";

/** @import {Blocks} from "./core.js" */
/** @import {Task} from "./task.js" */
/**
 * @typedef {object} Waiting
 * @property {Task} task
 * @property {AbortSignal} [signal]
 * @property {(result: Blocks) => void} resolve
 * @property {(why: unknown) => void} reject
 */
/** @typedef {{result?: Blocks, error?: string}} Reply */

// Read through a variable, so that a bundler leaves it alone.
const here = import.meta.url;

function startWebWorker() {
  try {
    return new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  } catch {
    // A worker must have the page's origin, but it may import from a CDN.
    const script = `import ${JSON.stringify(new URL("./worker.js", here))};`;
    return new Worker(URL.createObjectURL(new Blob([script], { type: "text/javascript" })), { type: "module" });
  }
}

/** A worker of a browser or of Node. */
class Thread {
  #worker;
  /** @type {{resolve: (reply: Reply) => void, reject: (why: Error) => void} | undefined} */
  #awaited;

  constructor() {
    const onReply = (/** @type {Reply} */ reply) => this.#awaited?.resolve(reply);
    const onError = (/** @type {{message?: string}} */ { message }) =>
      this.#awaited?.reject(new Error(`a worker failed: ${message ?? "its script did not load"}`));
    const threads = typeof Worker === "undefined" && nodeModule("worker_threads");
    if (threads) {
      this.#worker = new threads.Worker(new URL("./worker.js", here), { execArgv: [] });
      this.#worker.on("message", onReply).on("error", onError);
    } else {
      this.#worker = startWebWorker();
      this.#worker.onmessage = (/** @type {MessageEvent} */ event) => onReply(event.data);
      this.#worker.onerror = (/** @type {ErrorEvent} */ event) => {
        event.preventDefault();
        onError(event);
      };
    }
  }

  /**
   * Waits for the answer to a task or, with none, for the worker to start.
   * @param {Task} [task]
   * @returns {Promise<Reply>}
   */
  ask(task) {
    // In Node, only a busy worker keeps the process alive.
    this.#worker.ref?.();
    return new Promise((resolve, reject) => {
      this.#awaited = { resolve, reject };
      if (!task) return;
      const { input } = task;
      this.#worker.postMessage(task, input instanceof Blob ? [] : [isBitmap(input) ? input : input.data.buffer]);
    }).finally(() => this.#worker.unref?.());
  }

  stop() {
    this.#worker.terminate();
    this.#awaited?.reject(new Error("the encoder is closed"));
  }
}

export class Pool {
  /** @type {Waiting[]} */
  #queue = [];
  /** @type {Set<Thread>} */
  #threads = new Set();
  /** @type {Thread[]} */
  #idle = [];
  /** The loops that are taking tasks from the queue. */
  #busy = 0;
  #size;
  #isClosed = false;

  /** @param {number} size With 0, tasks run on the calling thread. */
  constructor(size) {
    this.#size = size;
  }

  /** @param {Task} task @param {AbortSignal} [signal] @returns {Promise<Blocks>} */
  run(task, signal) {
    return new Promise((resolve, reject) => {
      this.#queue.push({ task, signal, resolve, reject });
      if (this.#busy < Math.max(this.#size, 1)) this.#drain();
    });
  }

  close() {
    this.#isClosed = true;
    for (const thread of this.#threads) thread.stop();
  }

  async #drain() {
    this.#busy++;
    let thread = this.#idle.pop() ?? (await this.#start());
    for (let next; (next = this.#queue.shift()); ) {
      try {
        if (this.#isClosed) throw new Error("the encoder is closed");
        next.signal?.throwIfAborted();
        const { result, error } = thread ? await this.#askOrDrop(thread, next.task) : { result: await runTask(next.task) };
        if (result) next.resolve(result);
        else next.reject(new Error(error));
      } catch (error) {
        release(next.task.input);
        next.reject(error);
        if (thread && !this.#threads.has(thread)) thread = await this.#start();
      }
    }
    if (thread) this.#idle.push(thread);
    this.#busy--;
  }

  /** @param {Thread} thread @param {Task} [task] */
  #askOrDrop(thread, task) {
    return thread.ask(task).catch((error) => {
      thread.stop();
      this.#threads.delete(thread);
      throw error;
    });
  }

  /** Gives nothing where workers cannot start, as under a strict Content Security Policy. */
  async #start() {
    if (!this.#size || this.#isClosed) return undefined;
    try {
      const thread = new Thread();
      this.#threads.add(thread);
      await this.#askOrDrop(thread);
      return thread;
    } catch (error) {
      if (this.#size && !this.#isClosed) console.warn(`texkiln encodes on the calling thread, since ${error}`);
      this.#size = 0;
      return undefined;
    }
  }
}
