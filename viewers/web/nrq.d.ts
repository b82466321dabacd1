/** Decodes .nrq pictures in browsers and Node. Files are untrusted: any bytes give a result or an `NrqError`. */

export type Bytes = ArrayBuffer | ArrayBufferView;

export interface Options {
  /** The most pixels that the file may hold, over all its frames. 2^28 by default; lower it for strangers' files. */
  maxPixels?: number;
  /** The bytes of .nrqc files. Built-in and embedded codebooks need not be given. */
  codebooks?: Iterable<Bytes>;
  /** A folder from which any other codebook is fetched, as ID.nrqc. In Node it may be a path. */
  codebookUrl?: string | URL;
}

export interface DecodeOptions extends Options {
  /** Which frame or page, from 0. Each call starts from its key frame. */
  frame?: number;
  /** The small version that a file may start with. The start of the file is then enough. */
  preview?: boolean;
}

export interface Rgba {
  width: number;
  height: number;
  /** Four bytes a pixel. Alpha is not premultiplied, no profile is applied, and CMYK is converted plainly. */
  data: Uint8ClampedArray;
}

export interface Frame {
  width: number;
  height: number;
  colour: "grey" | "rgb" | "cmyk";
  /** Those of `colour`, and then alpha, or a band of other data such as infrared. */
  channels: number;
  /** 1 to 16: samples run from 0 to 2^depth - 1. */
  depth: number;
  alpha: boolean;
  /** A sample stands for itself less 2^(depth - 1). */
  signed: boolean;
  tiles: number;
  /** In seconds, as numerator and denominator; null for a still or a page. */
  duration: [number, number] | null;
  /** Where decoding this frame starts. */
  keyFrame: number;
}

export interface Samples extends Frame {
  /** The channels, interleaved. A Uint16Array above 8 bits. */
  data: Uint8Array | Uint16Array;
}

export interface Info {
  method: string;
  codebook: { id: string; embedded: boolean } | null;
  frames: Frame[];
  /** How often an animation plays; 0 is for ever. */
  plays: number;
  preview: { width: number; height: number } | null;
  dpi: [number, number] | null;
  icc: Uint8Array | null;
  /** Pictures are stored upright, whatever their EXIF or XMP says. */
  exif: Uint8Array | null;
  xmp: Uint8Array | null;
  /** The names and data of PNG colour chunks, such as gAMA. */
  pngColour: [string, Uint8Array][];
  text: [string, string][];
}

/** One frame as 8-bit RGBA. A recompressed JPEG is decoded by the browser, upright; in Node it is an IS_JPEG error. */
export function decode(bytes: Bytes, options?: DecodeOptions): Promise<Rgba>;

/** One frame with the channels and depth that it has in the file. A recompressed JPEG is an IS_JPEG error. */
export function decodeSamples(bytes: Bytes, options?: DecodeOptions): Promise<Samples>;

/** The original of a file whose method is "jpeg", byte for byte. */
export function restoreJpeg(bytes: Bytes, options?: Options): Promise<Uint8Array>;

/** What a file holds. It needs no codebook. */
export function info(bytes: Bytes, options?: Pick<Options, "maxPixels">): Promise<Info>;

/** The names of nrq.h without NRQ_ERROR_, and three more. */
export type ErrorCode =
  | "MEMORY" | "ARGUMENT" | "NOT_NRQ" | "CHECKSUM" | "DAMAGED" | "TILE" | "TOO_NEW" | "METHOD" | "TOO_MANY_PIXELS"
  | "LIMIT" | "NEEDS_CODEBOOK" | "CODEBOOK" | "IS_JPEG" | "NOT_RESTORED" | "NEEDS_MORE" | "NO_PREVIEW"
  | "LOAD" // the decoder, or a picture's URL, could not be loaded
  | "BROWSER" // the browser cannot decode the restored JPEG
  | "INTERNAL"; // the decoder trapped; the next call starts a new one

export class NrqError extends Error {
  private constructor();
  readonly code: ErrorCode;
  /** The ID of the codebook that is missing or invalid. */
  readonly codebook?: string;
  /** With NEEDS_MORE: how long the next start of the file must be, at the least. */
  readonly size?: number;
}
