// The public interface, which nrq.d.ts describes.
import { finder, withCodebooks } from "./lib/codebooks.js";
import { NrqError } from "./lib/errors.js";
import { describe, withFile } from "./lib/file.js";
import { asBytes } from "./lib/load.js";

export { NrqError };

/** @typedef {import("./lib/file.js").OpenFile} OpenFile */

/** @type {typeof import("./nrq").decode} */
export async function decode(bytes, options = {}) {
  const { frame = 0 } = options;
  const result = await read(bytes, options, (file) => {
    const { width, height } = file.frame(frame);
    if (file.isJpeg && "OffscreenCanvas" in globalThis) return file.jpeg().slice();
    return { width, height, data: new Uint8ClampedArray(file.rgba(frame).slice().buffer) };
  });
  return result instanceof Uint8Array ? decodeJpeg(result) : result;
}

/** @type {typeof import("./nrq").decodeSamples} */
export async function decodeSamples(bytes, options = {}) {
  const { frame = 0 } = options;
  return read(bytes, options, (file) => ({ ...file.frame(frame), data: file.samples(frame).slice() }));
}

/** @type {typeof import("./nrq").restoreJpeg} */
export async function restoreJpeg(bytes, options = {}) {
  return read(bytes, options, (file) => file.jpeg().slice());
}

/** @type {typeof import("./nrq").info} */
export async function info(bytes, { maxPixels } = {}) {
  return describe(asBytes(bytes), maxPixels);
}

/**
 * @template T
 * @param {import("./nrq").Bytes} bytes
 * @param {import("./nrq").DecodeOptions} options
 * @param {(file: OpenFile) => T} use
 */
function read(bytes, { maxPixels, preview, codebooks = [], codebookUrl }, use) {
  const data = asBytes(bytes);
  const find = finder(Array.from(codebooks, asBytes), codebookUrl);
  return withCodebooks(find, (found) => withFile(data, { maxPixels, preview, codebooks: found }, use));
}

/** @param {Uint8Array} jpeg */
async function decodeJpeg(jpeg) {
  const bitmap = await createImageBitmap(new Blob([jpeg]), { colorSpaceConversion: "none" }).catch(() => {
    throw new NrqError("BROWSER", "holds a JPEG file that this browser cannot decode; restoreJpeg gives its bytes");
  });
  const { width, height } = bitmap;
  try {
    const canvas = new /** @type {any} */ (globalThis).OffscreenCanvas(width, height);
    const context = canvas.getContext("2d", { willReadFrequently: true });
    context.drawImage(bitmap, 0, 0);
    return { width, height, data: context.getImageData(0, 0, width, height).data };
  } catch {
    throw new NrqError("BROWSER", "holds a JPEG file that is too large for a canvas; restoreJpeg gives its bytes");
  } finally {
    bitmap.close();
  }
}
