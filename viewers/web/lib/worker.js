// Answers each of pool.js's messages with a result or an error.
import { NrqError, messageOf } from "./errors.js";
import * as tasks from "./tasks.js";
import { compiled } from "./wasm.js";

/** @param {MessageEvent<import("./pool.js").Message>} event */
self.onmessage = async ({ data: { module, task, file, options } }) => {
  try {
    compiled(module);
    const bytes = await file.arrayBuffer().catch((cause) => {
      throw new NrqError("LOAD", `could not be read: ${messageOf(cause)}`);
    });
    postMessage({ result: await tasks[task](new Uint8Array(bytes), options) });
  } catch (error) {
    const fields = error instanceof NrqError ? error : { code: "INTERNAL" };
    postMessage({ error: { ...fields, message: messageOf(error) } });
  }
};
