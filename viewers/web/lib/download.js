// From a picture's URL to a file that the browser shows, by way of its preview.
import { finder } from "./codebooks.js";
import { NrqError, hasCode, messageOf } from "./errors.js";
import { get } from "./load.js";
import { run } from "./pool.js";

const MOST_BYTES = 2 ** 30;

/**
 * @param {string} url
 * @param {RequestInit & {signal: AbortSignal}} request
 * @param {{maxPixels: number, codebookUrl: URL}} settings
 * @param {(preview: Blob) => void} onPreview It may be called too late, or never.
 */
export async function download(url, request, { maxPixels, codebookUrl }, onPreview) {
  const options = { maxPixels, find: finder([], codebookUrl), signal: request.signal };
  /** @type {Uint8Array[]} */
  const chunks = [];
  let size = 0;
  let previewSize = 1; // how much must have arrived before the next try

  function tryPreview() {
    if (size < previewSize) return;
    previewSize = Infinity;
    // Any other error is either the whole file's too, or no reason to give it up.
    run("preview", [...chunks], options).then(onPreview, (error) => {
      if (!hasCode(error, "NEEDS_MORE")) return;
      previewSize = error.size ?? Infinity;
      tryPreview();
    });
  }

  try {
    const reader = (await get(url, request)).body?.getReader();
    for (let chunk; (chunk = (await reader?.read())?.value); tryPreview()) {
      chunks.push(chunk);
      if ((size += chunk.length) > MOST_BYTES) throw new Error("it is larger than 1 GiB");
    }
  } catch (cause) {
    throw new NrqError("LOAD", `could not be fetched: ${messageOf(cause)}`);
  }
  return run("picture", chunks, options);
}
