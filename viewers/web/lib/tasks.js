// What a worker can be asked to do with a file.
import { describe, withFile } from "./file.js";
import { toPng } from "./png.js";

/** @typedef {import("./file.js").Settings & {frame?: number, compress?: boolean}} TaskOptions */

/**
 * A file that browsers show: the original JPEG, or a PNG.
 * @param {Uint8Array} bytes
 * @param {TaskOptions} options
 */
export function picture(bytes, options) {
  return withFile(bytes, options, (file) =>
    file.isJpeg ? new Blob([file.jpeg()], { type: "image/jpeg" }) : toPng(file, options));
}

/**
 * The preview in an SVG file, which gives it exactly the size of the picture that will replace it.
 * @param {Uint8Array} bytes Any start of the file.
 * @param {TaskOptions} options
 */
export function preview(bytes, options) {
  return withFile(bytes, { ...options, preview: true }, async (file) => {
    const { width, height } = file.fullSize;
    const url = new /** @type {any} */ (globalThis).FileReaderSync().readAsDataURL(await toPng(file, {}));
    const size = `width="${width}" height="${height}" preserveAspectRatio="none"`;
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" ${size}>`;
    return new Blob([`${svg}<image href="${url}" ${size}/></svg>`], { type: "image/svg+xml" });
  });
}

/**
 * @param {Uint8Array} bytes
 * @param {TaskOptions} options
 */
export function info(bytes, options) {
  return describe(bytes, options.maxPixels);
}
