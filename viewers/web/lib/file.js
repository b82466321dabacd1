// A .nrq file that is open in the decoder.
import { NrqError, hasCode } from "./errors.js";
import { withInstance } from "./wasm.js";

/** @typedef {import("../nrq").Frame} Frame */
/** @typedef {{maxPixels?: number, preview?: boolean, codebooks?: import("./codebooks.js").Codebooks}} Settings */

// From nrq.h.
const COLOURS = /** @type {Record<number, Frame["colour"]>} */ ({ 1: "grey", 3: "rgb", 4: "cmyk" });
const METADATA = { icc: 4, exif: 6, xmp: 8, pngColour: 10, text: 12 };
const [AS_STORED, RGBA8] = [0, 1];

const DECODED_METHODS = ["mixture", "lossless"];
const DEFAULT_MAX_PIXELS = 2 ** 28;

const utf8 = new TextDecoder();

/**
 * The file is open until `use` has finished.
 * @template T
 * @param {Uint8Array} bytes
 * @param {Settings} settings
 * @param {(file: OpenFile) => T | Promise<T>} use
 */
export function withFile(bytes, { maxPixels = DEFAULT_MAX_PIXELS, preview = false, codebooks = new Map() }, use) {
  return withInstance(async (wasm) => {
    if (typeof maxPixels !== "number" || !(maxPixels >= 1)) {
      throw new NrqError("ARGUMENT", "maxPixels must be a number, and at least 1");
    }
    const limit = Math.min(maxPixels, Number.MAX_SAFE_INTEGER);
    try {
      const [, width, height] = wasm.call("open", wasm.copyIn(bytes), bytes.length, limit, preview ? 1 : 0);
      return await use(new OpenFile(wasm, codebooks, { width, height }));
    } finally {
      if (!wasm.isSpoilt) wasm.call("close");
    }
  });
}

/**
 * @param {Uint8Array} bytes
 * @param {number} [maxPixels]
 * @returns {Promise<import("../nrq").Info>}
 */
export async function describe(bytes, maxPixels) {
  const facts = await withFile(bytes, { maxPixels }, (file) => ({
    method: file.method,
    codebook: file.codebook,
    frames: file.frames(),
    plays: file.plays,
    dpi: file.dpi,
    icc: file.metadata("icc"),
    exif: file.metadata("exif"),
    xmp: file.metadata("xmp"),
    pngColour: file.entries("pngColour"),
    text: file.entries("text").map(([key, value]) => /** @type {[string, string]} */ ([key, utf8.decode(value)])),
  }));
  const small = await withFile(bytes, { maxPixels, preview: true }, (file) => file.frame(0)).catch((error) => {
    if (!hasCode(error, "NO_PREVIEW", "NEEDS_MORE", "TOO_MANY_PIXELS")) throw error;
  });
  return { ...facts, preview: small ? { width: small.width, height: small.height } : null };
}

/** `rgba`, `samples` and `jpeg` give views of the decoder's memory, which are good until the next call. */
export class OpenFile {
  #wasm;
  #codebooks;
  #neededId;

  /**
   * @param {import("./wasm.js").Instance} wasm
   * @param {import("./codebooks.js").Codebooks} codebooks
   * @param {{width: number, height: number}} fullSize Of the frame that a preview stands for.
   */
  constructor(wasm, codebooks, fullSize) {
    const [method, codebookId, baseId, needsCodebook, count, plays, across, down] = wasm.call("info");
    const [id, base] = [wasm.string(codebookId), wasm.string(baseId)];
    this.#wasm = wasm;
    this.#codebooks = codebooks;
    this.#neededId = needsCodebook ? base || id : "";
    this.fullSize = fullSize;
    this.method = wasm.string(method);
    this.isJpeg = this.method === "jpeg";
    this.codebook = id ? { id, embedded: Boolean(base) || !needsCodebook } : null;
    this.count = count;
    this.plays = plays;
    /** @type {[number, number] | null} */
    this.dpi = across || down ? [across, down] : null;
  }

  /**
   * @param {number} number
   * @returns {Frame}
   */
  frame(number) {
    if (!Number.isInteger(number) || number < 0 || number >= this.count) {
      throw new NrqError("ARGUMENT", `has no frame ${number}: its frames are 0 to ${this.count - 1}`);
    }
    const [width, height, colour, channels, depth, alpha, signed, tiles, numerator, denominator, keyFrame] =
      this.#wasm.call("frame", number);
    return {
      width, height, channels, depth, tiles, keyFrame,
      colour: COLOURS[colour],
      alpha: Boolean(alpha),
      signed: Boolean(signed),
      duration: denominator ? [numerator, denominator] : null,
    };
  }

  frames() {
    return Array.from({ length: this.count }, (_, number) => this.frame(number));
  }

  /** @param {"icc" | "exif" | "xmp"} kind */
  metadata(kind) {
    const [address, size] = this.#wasm.call("metadata", METADATA[kind]);
    return size ? this.#wasm.view(address, size).slice() : null;
  }

  /** @param {"pngColour" | "text"} kind */
  entries(kind) {
    /** @type {[string, Uint8Array][]} */
    const entries = [];
    let [rest, restSize] = this.#wasm.call("metadata", METADATA[kind]);
    for (;;) {
      const [found, key, keySize, value, valueSize, ...after] = this.#wasm.call("next_entry", rest, restSize);
      if (!found) return entries;
      entries.push([utf8.decode(this.#wasm.view(key, keySize)), this.#wasm.view(value, valueSize).slice()]);
      [rest, restSize] = after;
    }
  }

  /** From now on each frame goes on from the last one, at a cost in memory. */
  keepHistory() {
    this.#wasm.call("keep_history");
  }

  /** @param {number} number */
  rgba(number) {
    const { width, height } = this.frame(number);
    return this.#decode(number, RGBA8, 4 * width * height);
  }

  /** @param {number} number */
  samples(number) {
    const { width, height, channels, depth } = this.frame(number);
    const count = width * height * channels;
    const bytes = this.#decode(number, AS_STORED, depth > 8 ? 2 * count : count);
    return depth > 8 ? new Uint16Array(bytes.buffer, bytes.byteOffset, count) : bytes;
  }

  jpeg() {
    if (!this.isJpeg) throw new NrqError("ARGUMENT", "holds pixels, and no JPEG file");
    this.#useCodebook();
    const [address, size] = this.#wasm.call("restore_jpeg");
    return this.#wasm.view(address, size);
  }

  /**
   * @param {number} number
   * @param {number} format
   * @param {number} size
   */
  #decode(number, format, size) {
    if (this.isJpeg) throw new NrqError("IS_JPEG", "holds a JPEG file, and no pixels; restoreJpeg gives its bytes");
    // libnrq refuses any other method, so its codebook is not worth fetching.
    if (DECODED_METHODS.includes(this.method)) this.#useCodebook();
    return this.#wasm.view(this.#wasm.call("decode", number, format, size)[0], size);
  }

  #useCodebook() {
    if (this.#neededId) this.#wasm.call("use_codebook", this.#wasm.codebook(this.#neededId, this.#codebooks));
    this.#neededId = "";
  }
}
