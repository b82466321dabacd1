// The checksums and zlib streams of a PNG file. Browsers offer neither checksum, and only one slow level of deflate.

const MOST_STORED_BYTES = 0xffff;
const ADLER_MODULUS = 65521;
const ADLER_RUN = 3800; // the sums stay below 2^31

/** CRC_TABLES[256 * n + byte] is the CRC of a byte and n zeros, to take four bytes in a step. */
const CRC_TABLES = Int32Array.from({ length: 4 * 256 }, (_, index) => {
  let crc = index % 256;
  for (let bit = 0; bit < 8 * (1 + (index >> 8)); bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** @param {...number} values */
export function bigEndian(...values) {
  return Uint8Array.from(values.flatMap((value) => [value >>> 24, value >>> 16, value >>> 8, value]));
}

/** @param {Uint8Array[]} parts */
export function crc32(parts) {
  let crc = -1;
  for (const bytes of parts) {
    const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let i = 0;
    for (; i + 4 <= bytes.length; i += 4) {
      crc ^= words.getInt32(i, true);
      crc = CRC_TABLES[768 + (crc & 255)] ^ CRC_TABLES[512 + ((crc >>> 8) & 255)] ^
        CRC_TABLES[256 + ((crc >>> 16) & 255)] ^ CRC_TABLES[crc >>> 24];
    }
    for (; i < bytes.length; i++) crc = CRC_TABLES[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  }
  return ~crc;
}

/** @param {Uint8Array} bytes */
function adler32(bytes) {
  let low = 1;
  let high = 0;
  for (let i = 0; i < bytes.length; low %= ADLER_MODULUS, high %= ADLER_MODULUS) {
    for (const end = Math.min(i + ADLER_RUN, bytes.length); i < end; i++) high += low += bytes[i];
  }
  return (high << 16) | low;
}

/**
 * The parts of a zlib stream that does not compress.
 * @param {Uint8Array} bytes Not empty.
 */
export function stored(bytes) {
  const parts = [Uint8Array.of(0x78, 0x01)];
  for (let start = 0; start < bytes.length; start += MOST_STORED_BYTES) {
    const block = bytes.subarray(start, start + MOST_STORED_BYTES);
    const isLast = start + block.length === bytes.length;
    parts.push(Uint8Array.of(+isLast, block.length, block.length >> 8, ~block.length, ~block.length >> 8), block);
  }
  return [...parts, bigEndian(adler32(bytes))];
}

/** @param {Uint8Array} bytes */
export async function deflated(bytes) {
  const compressor = new /** @type {any} */ (globalThis).CompressionStream("deflate");
  return [new Uint8Array(await new Response(new Blob([bytes]).stream().pipeThrough(compressor)).arrayBuffer())];
}
