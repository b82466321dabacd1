// Frames as a PNG or APNG file. From that a browser takes alpha, colour management and timing, as a canvas would not.
import { bigEndian, crc32, deflated, stored } from "./zlib.js";

/** @typedef {import("../nrq").Frame} Frame */
/** @typedef {import("./file.js").OpenFile} OpenFile */
/** @typedef {{width: number, height: number, channels: number, depth: number, isConverted: boolean}} Layout */

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a);
const COLOUR_TYPES = [0, 4, 2, 6]; // for 1 to 4 channels
const COLOUR_CHUNK_BYTES = { cICP: 4, mDCV: 24, cLLI: 8, gAMA: 4, cHRM: 32, sRGB: 1 };
const PAETH_FILTER = 4;
const INCHES_PER_METRE = 1 / 0.0254;
const [MOST_U16, MOST_U31] = [2 ** 16 - 1, 2 ** 31 - 1];

/** Deflating takes longer than decoding. So for display, it starts only when an animation has filled this. */
const STORED_BUDGET = 2 ** 25;

/**
 * Timed frames of changing size cannot be played, and are treated as pages.
 * @param {Frame[]} frames
 */
export function isAnimation(frames) {
  const { width, height } = frames[0];
  return frames.length > 1 && frames.every((each) => each.duration && each.width === width && each.height === height);
}

/**
 * @param {OpenFile} file
 * @param {{frame?: number, compress?: boolean}} options Without `frame`, the whole animation or else the first page.
 */
export async function toPng(file, { frame, compress = false }) {
  const isAnimated = frame === undefined && isAnimation(file.frames());
  const frames = isAnimated ? file.frames() : [file.frame(frame ?? 0)];
  const layout = layoutOf(frames);
  /** @type {BlobPart[][]} */
  const parts = [[SIGNATURE, ...headerChunks(file, layout)]];
  if (isAnimated) {
    file.keepHistory();
    parts.push(chunk("acTL", [bigEndian(frames.length, Math.min(file.plays, MOST_U31))]));
  }
  let sequence = 0;
  let size = 0;
  for (const [index, { duration }] of frames.entries()) {
    const rows = scanlines(file, frame ?? index, layout);
    const data = compress || size > STORED_BUDGET ? await deflated(filtered(rows, layout)) : stored(rows);
    const control = isAnimated && duration ? frameControl(sequence++, layout, duration) : [];
    const pixels = index ? chunk("fdAT", [bigEndian(sequence++), ...data]) : chunk("IDAT", data);
    parts.push(control, isAnimated ? [new Blob(pixels)] : pixels); // the browser may move a blob to its disk
    size += rows.length;
  }
  return new Blob([...parts.flat(), ...chunk("IEND", [])], { type: "image/png" });
}

/**
 * The frames' own samples, unless PNG has no such colour type or they differ.
 * @param {Frame[]} frames
 * @returns {Layout}
 */
function layoutOf(frames) {
  const { width, height, colour, alpha, depth } = frames[0];
  const areAlike = frames.every((frame) => frame.colour === colour && frame.alpha === alpha && frame.depth === depth);
  if (!areAlike || colour === "cmyk") return { width, height, channels: 4, depth: 8, isConverted: true };
  return { width, height, channels: (colour === "grey" ? 1 : 3) + +alpha, depth, isConverted: false };
}

/** @param {Layout} layout */
function sampleBytes({ depth }) {
  return depth > 8 ? 2 : 1;
}

/** @param {string} text */
function ascii(text) {
  return new TextEncoder().encode(text);
}

/**
 * @param {string} name
 * @param {Uint8Array[]} data
 */
function chunk(name, data) {
  const covered = [ascii(name), ...data];
  return [bigEndian(data.reduce((size, part) => size + part.length, 0)), ...covered, bigEndian(crc32(covered))];
}

/**
 * EXIF and XMP are left out: a browser would obey an orientation in them, though the samples are upright.
 * @param {OpenFile} file
 * @param {Layout} layout
 */
function* headerChunks(file, layout) {
  const { width, height, channels, depth } = layout;
  const bits = 8 * sampleBytes(layout);
  yield* chunk("IHDR", [bigEndian(width, height), Uint8Array.of(bits, COLOUR_TYPES[channels - 1], 0, 0, 0)]);
  if (depth !== bits) yield* chunk("sBIT", [new Uint8Array(channels).fill(depth)]);
  const entries = file.entries("pngColour");
  for (const [name, size] of Object.entries(COLOUR_CHUNK_BYTES)) {
    const entry = entries.find(([key, value]) => key === name && value.length === size);
    if (entry) yield* chunk(name, [entry[1]]);
  }
  const icc = file.metadata("icc");
  if (icc && String.fromCharCode(...icc.subarray(16, 20)) === (channels < 3 ? "GRAY" : "RGB ")) {
    yield* chunk("iCCP", [ascii("ICC profile\0\0"), ...stored(icc)]);
  }
  const perMetre = file.dpi?.map((dpi) => Math.round(dpi * INCHES_PER_METRE));
  if (perMetre?.every((dots) => dots > 0 && dots <= MOST_U31)) {
    yield* chunk("pHYs", [bigEndian(...perMetre), Uint8Array.of(1)]);
  }
}

/**
 * Each frame replaces the whole picture.
 * @param {number} sequence
 * @param {Layout} layout
 * @param {[number, number]} duration
 */
function frameControl(sequence, { width, height }, [numerator, denominator]) {
  if (numerator > MOST_U16 || denominator > MOST_U16) {
    const seconds = Math.min(numerator / denominator, MOST_U16);
    denominator = Math.floor(MOST_U16 / Math.max(seconds, 1));
    numerator = Math.round(seconds * denominator);
  }
  return chunk("fcTL", [bigEndian(sequence, width, height, 0, 0, (numerator << 16) | denominator), new Uint8Array(2)]);
}

/**
 * Rows that each start with the filter type 0. Samples are spread over 8 or 16 bits, which sBIT undoes exactly.
 * @param {OpenFile} file
 * @param {number} number
 * @param {Layout} layout
 */
function scanlines(file, number, layout) {
  const { width, height, channels, depth, isConverted } = layout;
  const samples = isConverted ? file.rgba(number) : file.samples(number);
  const step = samples.length / (width * height); // more than `channels` if there is a band
  const bytes = sampleBytes(layout);
  const scale = (256 ** bytes - 1) / (2 ** depth - 1);
  const stride = 1 + width * channels * bytes;
  const rows = new Uint8Array(stride * height);
  for (let y = 0; y < height; y++) {
    const row = samples.subarray(y * width * step, (y + 1) * width * step);
    let out = y * stride + 1;
    if (depth === 8 && step === channels) {
      rows.set(row, out);
      continue;
    }
    for (let pixel = 0; pixel < row.length; pixel += step) {
      for (let channel = 0; channel < channels; channel++) {
        const value = (row[pixel + channel] * scale + 0.5) | 0;
        if (bytes === 2) rows[out++] = value >> 8;
        rows[out++] = value;
      }
    }
  }
  return rows;
}

/**
 * Applies Paeth's filter in place, and so from the end, to all rows but the first.
 * @param {Uint8Array} rows
 * @param {Layout} layout
 */
function filtered(rows, layout) {
  const stride = rows.length / layout.height;
  const pixel = layout.channels * sampleBytes(layout);
  for (let start = rows.length - stride; start > 0; start -= stride) {
    rows[start] = PAETH_FILTER;
    let i = start + stride - 1;
    for (; i > start + pixel; i--) rows[i] -= paeth(rows[i - pixel], rows[i - stride], rows[i - stride - pixel]);
    for (; i > start; i--) rows[i] -= rows[i - stride];
  }
  return rows;
}

/**
 * @param {number} left
 * @param {number} above
 * @param {number} corner
 */
function paeth(left, above, corner) {
  const fromLeft = Math.abs(above - corner);
  const fromAbove = Math.abs(left - corner);
  const fromCorner = Math.abs(left + above - 2 * corner);
  return fromLeft <= fromAbove && fromLeft <= fromCorner ? left : fromAbove <= fromCorner ? above : corner;
}
