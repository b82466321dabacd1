// The rows of `nrq info`, as far as libnrq gives them.
import { BUILT_IN } from "../lib/codebooks.js";

const LISTED_KEY_FRAMES = 12;
const LISTED_TEXTS = 50;
const MOST_CHARACTERS = 2000;

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {import("../nrq").Info} info
 * @param {number} bytes The file's size.
 * @param {number} shown The frame that is described.
 * @returns {Generator<[string, string]>}
 */
export function* factsOf(info, bytes, shown) {
  const { frames, codebook, preview, dpi, text } = info;
  const { width, height, signed, depth, colour, alpha, tiles } = frames[shown];
  const format = `${signed ? "signed " : ""}${depth}-bit ${colour === "grey" ? colour : colour.toUpperCase()}`;
  yield ["picture", `${width} × ${height}, ${format}${alpha ? " with alpha" : ""}`];
  yield* frameFacts(info);
  const pixels = frames.reduce((sum, frame) => sum + frame.width * frame.height, 0);
  yield ["file", `${counted(bytes, "byte")}, ${((8 * bytes) / pixels).toFixed(3)} bpp`];
  yield ["method", `${info.method}, ${counted(tiles, "tile")}`];
  if (codebook) {
    const source = codebook.embedded ? "embedded" : BUILT_IN.has(codebook.id) ? "built-in" : "external";
    yield ["codebook", `${codebook.id} (${source})`];
  }
  const kinds = { icc: info.icc, exif: info.exif, xmp: info.xmp, png_colour: info.pngColour, text, dpi };
  const present = Object.entries(kinds).filter(([, content]) => content?.length);
  if (present.length) yield ["metadata", present.map(([kind]) => kind).join(", ")];
  if (preview) yield ["preview", `${preview.width} × ${preview.height}`];
  if (dpi) yield ["dpi", dpi.map((value) => +value.toFixed(2)).join(" × ")];
  for (const [key, value] of text.slice(0, LISTED_TEXTS)) yield [`“${shortened(key)}”`, shortened(value)];
  if (text.length > LISTED_TEXTS) yield ["", `and ${text.length - LISTED_TEXTS} more`];
}

/**
 * @param {import("../nrq").Info} info
 * @returns {Generator<[string, string]>}
 */
function* frameFacts({ frames, plays }) {
  if (frames.length === 1) return;
  if (frames[0].duration) {
    const seconds = frames.reduce((sum, { duration }) => sum + (duration ? duration[0] / duration[1] : 0), 0);
    const times = plays ? counted(plays, "time") : "for ever";
    yield ["frames", `${frames.length} in ${+seconds.toFixed(3)} s, played ${times}`];
  } else {
    yield ["pages", `${frames.length}`];
  }
  const keys = [...new Set(frames.map((frame) => frame.keyFrame + 1))]; // the viewer counts from 1
  const more = keys.length > LISTED_KEY_FRAMES ? ` and ${keys.length - LISTED_KEY_FRAMES} more` : "";
  if (keys.length < frames.length) yield ["keys", keys.slice(0, LISTED_KEY_FRAMES).join(", ") + more];
}

/** @param {string} text */
function shortened(text) {
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}
