// Runs tasks.js in workers. The page fetches the module and the codebooks, once for all of them.
import { withCodebooks } from "./codebooks.js";
import { NrqError } from "./errors.js";
import { compiled } from "./wasm.js";

/** @typedef {typeof import("./tasks.js")} Tasks */
/** @typedef {import("./tasks.js").TaskOptions} TaskOptions */
/** @typedef {Blob | Uint8Array[]} Input A file, or its pieces, which reach a worker sooner than a new Blob. */
/** @typedef {{module: WebAssembly.Module, task: keyof Tasks, file: Input, options: TaskOptions}} Message */
/** @typedef {{message: Message, signal: AbortSignal, resolve(result: any): void, reject(error: unknown): void}} Job */

const MOST_WORKERS = Math.min(navigator.hardwareConcurrency || 2, 4);
const IDLE_MILLISECONDS = 30_000;
/** A job that is no longer wanted may still take this long, since a new worker has its own cost. */
const GRACE_MILLISECONDS = 200;

/** @type {Job[]} */
const waiting = [];
/** @type {Map<Worker, number>} with the timers that end them */
const idle = new Map();
let busy = 0;
/** @type {string | undefined} */
let foreignScript;

/**
 * @template {keyof Tasks} Task
 * @param {Task} task
 * @param {Input} file
 * @param {TaskOptions & {find: import("./codebooks.js").Finder, signal: AbortSignal}} options
 * @returns {Promise<Awaited<ReturnType<Tasks[Task]>>>}
 */
export async function run(task, file, { find, signal, ...options }) {
  const module = await compiled();
  /** @type {(codebooks: import("./codebooks.js").Codebooks) => Promise<any>} */
  const attempt = (codebooks) => new Promise((resolve, reject) => {
    const job = { message: { module, task, file, options: { ...options, codebooks } }, signal, resolve, reject };
    // The quick tasks go before whole pictures.
    const place = task === "picture" ? -1 : waiting.findIndex((other) => other.message.task === "picture");
    waiting.splice(place < 0 ? waiting.length : place, 0, job);
    dispatch();
  });
  return withCodebooks(find, attempt);
}

function dispatch() {
  for (let job; busy < MOST_WORKERS && (job = waiting.shift()); ) {
    try {
      job.signal.throwIfAborted();
      const [worker = newWorker()] = idle.keys();
      start(job, worker);
    } catch (error) {
      job.reject(error);
    }
  }
}

function newWorker() {
  const url = new URL("worker.js", import.meta.url);
  if (url.origin === location.origin) return new Worker(url, { type: "module" });
  // A worker's own script must be of the page's origin, but what it imports need not be.
  foreignScript ??= URL.createObjectURL(new Blob([`import ${JSON.stringify(url)};`], { type: "text/javascript" }));
  return new Worker(foreignScript, { type: "module" });
}

/**
 * @param {Job} job
 * @param {Worker} worker
 */
function start({ message, signal, resolve, reject }, worker) {
  worker.postMessage(message);
  clearTimeout(idle.get(worker));
  idle.delete(worker);
  busy++;

  let grace = 0;
  const abandon = () => {
    reject(signal.reason);
    grace = setTimeout(() => finish(false), GRACE_MILLISECONDS);
  };
  const retire = () => {
    idle.delete(worker);
    worker.terminate();
  };
  /** @param {boolean} isReusable */
  const finish = (isReusable) => {
    clearTimeout(grace);
    signal.removeEventListener("abort", abandon);
    worker.onmessage = worker.onerror = null;
    if (isReusable) idle.set(worker, setTimeout(retire, IDLE_MILLISECONDS));
    else retire();
    busy--;
    dispatch();
  };

  signal.addEventListener("abort", abandon);
  worker.onmessage = ({ data: { result, error } }) => {
    if (error) reject(new NrqError(error.code, error.message, error));
    else resolve(result);
    finish(true);
  };
  worker.onerror = (event) => {
    event.preventDefault();
    reject(new NrqError("LOAD", `the decoder's worker did not start: ${event.message ?? "it is missing or blocked"}`));
    finish(false);
  };
}
