/** @typedef {import("../nrq").ErrorCode} ErrorCode */

export class NrqError extends Error {
  name = "NrqError";

  /**
   * @param {ErrorCode} code
   * @param {string} message One line, to follow a file's name.
   * @param {{codebook?: string, size?: number}} details
   */
  constructor(code, message, { codebook, size } = {}) {
    super(message);
    this.code = code;
    if (codebook) this.codebook = codebook;
    if (size) this.size = size;
  }
}

/**
 * @param {unknown} error
 * @param {...ErrorCode} codes
 * @returns {error is NrqError}
 */
export function hasCode(error, ...codes) {
  return error instanceof NrqError && codes.includes(error.code);
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}
