// Answers each of pool.js's messages with a result or an error.
import { NrqError, messageOf } from "./errors.js";
import * as tasks from "./tasks.js";
import { compiled } from "./wasm.js";

/** @param {MessageEvent<import("./pool.js").Message>} event */
self.onmessage = async ({ data: { module, task, file, options } }) => {
  try {
    compiled(module);
    postMessage({ result: await tasks[task](file instanceof Blob ? await read(file) : joined(file), options) });
  } catch (error) {
    const fields = error instanceof NrqError ? error : { code: "INTERNAL" };
    postMessage({ error: { ...fields, message: messageOf(error) } });
  }
};

/** @param {Blob} file */
async function read(file) {
  try {
    return new Uint8Array(await file.arrayBuffer());
  } catch (cause) {
    throw new NrqError("LOAD", `could not be read: ${messageOf(cause)}`);
  }
}

/** @param {Uint8Array[]} pieces */
function joined(pieces) {
  const bytes = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
  let start = 0;
  for (const piece of pieces) {
    bytes.set(piece, start);
    start += piece.length;
  }
  return bytes;
}
