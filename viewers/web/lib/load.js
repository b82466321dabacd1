// Bytes from the caller, the network or Node's file system.
import { NrqError } from "./errors.js";

/** @param {import("../nrq").Bytes} bytes */
export function asBytes(bytes) {
  if (ArrayBuffer.isView(bytes)) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  // `instanceof` would refuse the buffer of another frame or context.
  if (/ArrayBuffer]$/.test(Object.prototype.toString.call(bytes))) return new Uint8Array(bytes);
  throw new NrqError("ARGUMENT", "a file must be given as an ArrayBuffer or a view of one");
}

/**
 * @param {URL | string} url
 * @param {RequestInit} [request]
 */
export async function get(url, request) {
  const response = await fetch(url, request);
  if (!response.ok) throw new Error(`HTTP status ${response.status}`);
  return response;
}

/** @param {URL | string} place In Node, a string may be a path. */
export async function load(place) {
  if (!("process" in globalThis) || "location" in globalThis || /^(https?|data|blob):/i.test(`${place}`)) {
    return new Uint8Array(await (await get(place)).arrayBuffer());
  }
  const fileSystem = "node:fs/promises"; // in a variable, which bundlers leave alone
  const { readFile } = await import(/* webpackIgnore: true */ /* @vite-ignore */ fileSystem);
  return asBytes(await readFile(/^file:/i.test(`${place}`) ? new URL(place) : place));
}
