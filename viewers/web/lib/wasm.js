// The instance of nrq.wasm: calls into bridge.c, its memory, and the codebooks that are prepared in it.
import { NrqError, hasCode, messageOf } from "./errors.js";
import { load } from "./load.js";

/** @type {import("../nrq").ErrorCode[]} nrq_error, from 1 on */
const CODES = [
  "MEMORY", "ARGUMENT", "NOT_NRQ", "CHECKSUM", "DAMAGED", "TILE", "TOO_NEW", "METHOD", "TOO_MANY_PIXELS", "LIMIT",
  "NEEDS_CODEBOOK", "CODEBOOK", "IS_JPEG", "NOT_RESTORED", "NEEDS_MORE", "NO_PREVIEW",
];
const RESULTS = 12;

/** An instance's memory never shrinks, so one that has grown past this is not used again. */
const MOST_KEPT_BYTES = 2 ** 27;

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiling;
/** @type {Instance | undefined} */
let kept;
/** @type {Promise<unknown>} */
let lastTurn = Promise.resolve();

/** @param {WebAssembly.Module} [given] A worker gets the page's, and so fetches none. */
export function compiled(given) {
  const url = new URL("../nrq.wasm", import.meta.url);
  compiling ??= (given ? Promise.resolve(given) : load(url).then(WebAssembly.compile)).catch((cause) => {
    compiling = undefined;
    throw new NrqError("LOAD", `the decoder could not be loaded from ${url}: ${messageOf(cause)}`);
  });
  return compiling;
}

/**
 * Lends the instance to one user at a time, so that a trap spoils nobody else's work.
 * @template T
 * @param {(wasm: Instance) => T | Promise<T>} use
 * @returns {Promise<T>}
 */
export function withInstance(use) {
  const turn = lastTurn.then(async () => {
    let wasm;
    try {
      wasm = kept ?? new Instance(await WebAssembly.instantiate(await compiled()));
      return await use(wasm);
    } catch (error) {
      throw error instanceof RangeError ? new NrqError("MEMORY", `not enough memory: ${error.message}`) : error;
    } finally {
      kept = wasm && !wasm.isSpoilt && wasm.memory.buffer.byteLength <= MOST_KEPT_BYTES ? wasm : undefined;
    }
  });
  lastTurn = turn.then(() => {}, () => {});
  return turn;
}

export class Instance {
  isSpoilt = false;
  /** @type {Map<string, number>} */
  #prepared = new Map();

  /** @param {WebAssembly.Instance} instance */
  constructor({ exports }) {
    this.memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.functions = /** @type {Record<string, (...values: number[]) => number>} */ (exports);
  }

  /**
   * Gives the results of one of bridge.c's exports, or throws its error.
   * @param {string} name
   * @param {...number} values
   * @returns {number[]}
   */
  call(name, ...values) {
    let status;
    try {
      status = this.functions[name](...values);
    } catch (trap) {
      this.isSpoilt = true;
      throw new NrqError("INTERNAL", `the decoder stopped: ${messageOf(trap)}`);
    }
    const results = Array.from(new Float64Array(this.memory.buffer, this.functions.results(), RESULTS));
    if (!status) return results;
    const code = CODES[status - 1];
    const message = this.string(this.call("message", status)[0]);
    throw new NrqError(code, message, code === "NEEDS_MORE" ? { size: results[0] } : {});
  }

  /**
   * Good until the next call, which may move the memory.
   * @param {number} address
   * @param {number} size
   */
  view(address, size) {
    return new Uint8Array(this.memory.buffer, address, size);
  }

  /** @param {number} address */
  string(address) {
    const rest = this.view(address, Math.min(256, this.memory.buffer.byteLength - address));
    return String.fromCharCode(...rest.subarray(0, rest.indexOf(0)));
  }

  /** @param {Uint8Array} bytes */
  copyIn(bytes) {
    const [address] = this.call("allocate", bytes.length);
    this.view(address, bytes.length).set(bytes);
    return address;
  }

  /**
   * The handle of a codebook, which is prepared once. An error names the codebook that is missing or at fault.
   * @param {string} id
   * @param {import("./codebooks.js").Codebooks} found
   * @returns {number}
   */
  codebook(id, found, isBase = false) {
    const bytes = found.get(id);
    if (!bytes) throw new NrqError("NEEDS_CODEBOOK", `needs codebook ${id}`, { codebook: id });
    const prepared = this.#prepared.get(id);
    if (prepared) return prepared;
    const data = this.copyIn(bytes);
    try {
      const baseId = this.string(this.call("codebook_base", data, bytes.length)[0]);
      const base = baseId && !isBase ? this.codebook(baseId, found, true) : 0;
      const [handle] = this.call("codebook_open", data, bytes.length, base);
      this.#prepared.set(id, handle);
      return handle;
    } catch (error) {
      if (!this.isSpoilt) this.call("release", data);
      if (hasCode(error, "MEMORY", "INTERNAL") || /** @type {NrqError} */ (error).codebook) throw error;
      throw new NrqError("CODEBOOK", `codebook ${id}: ${messageOf(error)}`, { codebook: id });
    }
  }
}
