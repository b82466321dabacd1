// Finds the codebooks that files name, and fetches each of them once.
import { NrqError, messageOf } from "./errors.js";
import { load } from "./load.js";

/** @typedef {Map<string, Uint8Array>} Codebooks The bytes of .nrqc files, by ID. */
/** @typedef {(id: string) => Promise<Uint8Array>} Finder */

/** Spelt out, so that bundlers see the files. */
export const BUILT_IN = new Map([
  ["d938e150197938d3", new URL("../codebooks/d938e150197938d3.nrqc", import.meta.url)], // mixture, first generation
  ["581e29f5c8a0494e", new URL("../codebooks/581e29f5c8a0494e.nrqc", import.meta.url)], // mixture
  ["86b0815e5f6b56a8", new URL("../codebooks/86b0815e5f6b56a8.nrqc", import.meta.url)], // jpeg
]);

const ID_START = 5;
export const ID_END = 13;

/** @type {Map<string, {place: string, bytes: Promise<Uint8Array>}>} */
const downloads = new Map();

/**
 * The ID that a codebook claims. libnrq checks it against the content.
 * @param {Uint8Array} bytes
 */
export function idOf(bytes) {
  return Array.from(bytes.subarray(ID_START, ID_END), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * @param {Uint8Array[]} given
 * @param {string | URL} [folder]
 * @returns {Finder}
 */
export function finder(given, folder) {
  return async (id) => {
    const bytes = given.find((bytes) => idOf(bytes) === id);
    if (bytes) return bytes;
    const place = BUILT_IN.get(id) ?? (folder && `${`${folder}`.replace(/\/$/, "")}/${id}.nrqc`);
    if (place) return download(id, `${place}`);
    throw new NrqError("NEEDS_CODEBOOK", `needs codebook ${id}, which was not given`, { codebook: id });
  };
}

/**
 * Tries again with each codebook that `attempt` asks for. So no decoder is held up while a codebook arrives.
 * @template T
 * @param {Finder} find
 * @param {(found: Codebooks) => Promise<T>} attempt
 */
export async function withCodebooks(find, attempt) {
  /** @type {Codebooks} */
  const found = new Map();
  for (;;) {
    try {
      return await attempt(found);
    } catch (error) {
      if (!(error instanceof NrqError) || !error.codebook) throw error;
      if (found.has(error.codebook)) {
        downloads.delete(error.codebook); // a later copy may be whole
        throw error;
      }
      found.set(error.codebook, await find(error.codebook));
    }
  }
}

/**
 * @param {string} id
 * @param {string} place
 * @returns {Promise<Uint8Array>}
 */
function download(id, place) {
  const earlier = downloads.get(id);
  if (earlier) return earlier.place === place ? earlier.bytes : earlier.bytes.catch(() => download(id, place));
  const bytes = load(place)
    .then((bytes) => (idOf(bytes) === id ? bytes : Promise.reject(new Error("it is another file"))))
    .catch((cause) => {
      downloads.delete(id);
      const message = `needs codebook ${id}, which could not be loaded from ${place}: ${messageOf(cause)}`;
      throw new NrqError("NEEDS_CODEBOOK", message, { codebook: id });
    });
  downloads.set(id, { place, bytes });
  return bytes;
}
