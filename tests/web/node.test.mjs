// out/web in Node: `make check-web-node`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";

import { BUILT_IN } from "../../out/web/lib/codebooks.js";
import { OpenFile } from "../../out/web/lib/file.js";
import { withInstance } from "../../out/web/lib/wasm.js";
import { crc32 } from "../../out/web/lib/zlib.js";
import * as nrq from "../../out/web/nrq.js";
import { checkGolden, refusal } from "./golden.mjs";

const WEB = fileURLToPath(new URL("../../out/web", import.meta.url));
const GOLDEN = fileURLToPath(new URL("../../formats/golden", import.meta.url));
const SHEETS_ID = "29c77091d5157a9b";

const read = (name) => fs.readFileSync(path.join(GOLDEN, name));
const photo = read("mixture2-rgb.nrq");
const expected = await nrq.decode(photo);
const memoryBytes = () => withInstance((wasm) => wasm.memory.buffer.byteLength);

function temporaryFolder(t) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "nrq web "));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  return folder;
}

test("every golden file gives its pixels, its JPEG or its error", async (t) => {
  const folder = path.join(GOLDEN, "rejected");
  const rejected = fs.existsSync(folder) ? fs.readdirSync(folder).filter((name) => name.endsWith(".nrq")) : [];
  const { counts, failures } = await checkGolden(nrq, async (name) => read(name), rejected);
  t.diagnostic(JSON.stringify(counts));
  assert.deepEqual(failures, []);
});

test("the module is small, imports nothing, and has SIMD", () => {
  const bytes = fs.readFileSync(path.join(WEB, "nrq.wasm"));
  const scripts = new Set([path.join(WEB, "nrq.js")]);
  for (const script of scripts) {
    const imports = fs.readFileSync(script, "utf8").matchAll(/^import .* from "(.*)";$/gm);
    for (const [, name] of imports) scripts.add(path.join(path.dirname(script), name));
  }
  const files = [bytes, ...Array.from(scripts, (script) => fs.readFileSync(script))];
  const size = files.reduce((sum, file) => sum + gzipSync(file, { level: 9 }).length, 0);
  assert.ok(size <= 150_000, `${size} bytes with its scripts, in gzip`);
  assert.deepEqual(WebAssembly.Module.imports(new WebAssembly.Module(bytes)), []);
  assert.ok(bytes.includes(Buffer.of(0xfd, 0xae, 0x01))); // i32x4.add
});

test("the codes are those of nrq.h", async () => {
  const header = fs.readFileSync(new URL("../../libnrq/include/nrq.h", import.meta.url), "utf8");
  const names = Array.from(header.matchAll(/^ +NRQ_ERROR_(\w+),/gm), ([, name]) => name);
  assert.ok(names.length > 10);
  for (const [index, code] of names.entries()) {
    const fail = (wasm) => {
      wasm.functions = { ...wasm.functions, fail: () => index + 1 };
      wasm.call("fail");
    };
    await assert.rejects(withInstance(fail), { code });
  }
});

test("any view of the bytes will do, and results are the caller's own", async () => {
  const padded = Uint8Array.of(1, 2, 3, ...photo, 4);
  const views = [padded.subarray(3, -1), new DataView(padded.buffer, 3, photo.length), padded.slice(3, -1).buffer];
  const results = await Promise.all([...views, read("lossless2-rgba.nrq")].map((view) => nrq.decode(view)));
  assert.deepEqual(results.slice(0, 3), [expected, expected, expected]);
  assert.equal(expected.data.buffer.byteLength, 4 * expected.width * expected.height);
});

test("wrong arguments and bad files have codes and messages", async () => {
  for (const [bytes, options, code, message] of [
    ["photo.nrq", {}, "ARGUMENT", /ArrayBuffer/],
    [undefined, {}, "ARGUMENT", /ArrayBuffer/],
    ...[1, -1, 0.5, 2 ** 32, "0"].map((frame) => [photo, { frame }, "ARGUMENT", /has no frame/]),
    ...[0, -1, NaN, "9"].map((maxPixels) => [photo, { maxPixels }, "ARGUMENT", /maxPixels/]),
    [photo, { maxPixels: expected.width * expected.height - 1 }, "TOO_MANY_PIXELS", /limit on pixels/],
    [photo, { preview: true }, "NO_PREVIEW", /no preview/],
    [photo.subarray(0, -1), {}, "CHECKSUM", /cut short/],
    [new Uint8Array(0), {}, /NOT_NRQ|CHECKSUM/, /./],
    [read("manifest.json"), {}, "NOT_NRQ", /not a file of this format/],
    [read("jpeg-baseline.nrq"), {}, "IS_JPEG", /restoreJpeg/],
  ]) {
    await assert.rejects(nrq.decode(bytes, options), { name: "NrqError", code, message });
  }
  await assert.rejects(nrq.restoreJpeg(photo), { code: "ARGUMENT" });
  assert.deepEqual(await nrq.decode(photo, { maxPixels: Infinity }), expected);
});

test("a preview needs only the start that the errors ask for", async () => {
  const file = read("mixture2-preview.nrq");
  let size = 0;
  let result;
  while ((result = await nrq.decode(file.subarray(0, size), { preview: true }).catch((error) => error)).code) {
    assert.ok(result.code === "NEEDS_MORE" && result.size > size);
    size = result.size;
  }
  assert.ok(size < file.length / 2);
  assert.deepEqual(result, await nrq.decode(file, { preview: true }));
});

test("info needs no codebook", async () => {
  assert.deepEqual((await nrq.info(read("mixture2-sheets-beside.nrq"))).codebook, { id: SHEETS_ID, embedded: false });
  assert.equal((await nrq.info(read("mixture2-sheets-embedded.nrq"))).codebook.embedded, true);
  assert.deepEqual((await nrq.info(read("mixture2-preview.nrq"))).preview, { width: 50, height: 40 });
  const { plays, frames, codebook } = await nrq.info(read("animation-played-twice.nrq"));
  const seconds = frames.reduce((sum, { duration: [numerator, denominator] }) => sum + numerator / denominator, 0);
  assert.deepEqual([plays, frames.length, seconds.toFixed(3), codebook], [2, 3, "0.240", null]);
});

test("a trained codebook comes from bytes, a path or a URL, and only if it is given", async (t) => {
  const [file, book] = [read("mixture2-sheets-beside.nrq"), read("mixture2-sheets.nrqc")];
  const picture = await nrq.decode(file, { codebooks: [photo, book] });
  const missing = { code: "NEEDS_CODEBOOK", codebook: SHEETS_ID, message: new RegExp(SHEETS_ID) };
  await assert.rejects(nrq.decode(file), missing);

  const folder = temporaryFolder(t);
  await assert.rejects(nrq.decode(file, { codebookUrl: folder }), missing);
  await withInstance((wasm) => (wasm.isSpoilt = true)); // forgets the prepared codebook
  fs.writeFileSync(path.join(folder, `${SHEETS_ID}.nrqc`), book.subarray(0, -1));
  await assert.rejects(nrq.decode(file, { codebookUrl: folder }), { ...missing, code: "CODEBOOK" });
  fs.writeFileSync(path.join(folder, `${SHEETS_ID}.nrqc`), book);
  assert.deepEqual(await nrq.decode(file, { codebookUrl: pathToFileURL(folder) }), picture);
});

test("damage behind a good checksum neither traps nor leaks", async () => {
  let seed = 1;
  const random = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
  const files = ["mixture2-rgba", "lossless2-run-twice", "jpeg-baseline"].map((name) => read(`${name}.nrq`));
  const damaged = Array.from({ length: 90 }, (_, index) => {
    const file = Buffer.from(files[index % files.length]);
    file[random(file.length - 4)] ^= 1 << random(8);
    file.writeInt32LE(crc32([file.subarray(0, -4)]), file.length - 4);
    return file;
  });
  const large = Buffer.concat([photo, Buffer.alloc(2 ** 22)]);
  const codes = new Set();
  const sizes = [];
  for (let round = 0; round < 3; round++) {
    for (const file of [...damaged, large, large]) codes.add(await refusal(nrq, file));
    sizes.push(await memoryBytes());
  }
  assert.ok(codes.has("TILE") && codes.has("NOT_RESTORED"));
  assert.equal(sizes[2], sizes[1]);
});

test("a trap spoils only its own call", async () => {
  const trap = withInstance((wasm) => wasm.call("codebook_base", 2 ** 32 - 64, 32));
  const next = nrq.decode(photo);
  await assert.rejects(trap, { code: "INTERNAL" });
  assert.deepEqual(await next, expected);
});

test("addresses above 2 GB work, a full memory is an error, and neither is kept", async () => {
  const codebooks = new Map([...BUILT_IN].map(([id, url]) => [id, fs.readFileSync(url)]));
  await withInstance((wasm) => (wasm.isSpoilt = true)); // a new one has no gaps to fill
  await withInstance((wasm) => {
    const takeGigabyte = () => wasm.call("allocate", 2 ** 30);
    takeGigabyte(), takeGigabyte(), takeGigabyte();
    assert.throws(takeGigabyte, { code: "MEMORY" });
    assert.throws(() => wasm.call("allocate", 2 ** 32 + 1), { code: "MEMORY" });
    wasm.call("open", wasm.copyIn(photo), photo.length, 0, 0);
    const pixels = new OpenFile(wasm, codebooks).rgba(0);
    assert.ok(pixels.byteOffset > 2 ** 31);
    assert.deepEqual(Uint8ClampedArray.from(pixels), expected.data);
  });
  assert.ok((await memoryBytes()) < 2 ** 27);
  assert.deepEqual(await nrq.decode(photo), expected);
});

test("the packed module imports by name from any folder, and its types serve", (t) => {
  const cwd = temporaryFolder(t);
  const run = (program, ...values) => execFileSync(program, values, { cwd, encoding: "utf8" }).trim();
  const npm = (...values) => run("npm", ...values, "--offline", "--silent", "--cache", path.join(cwd, "cache"));
  fs.writeFileSync(path.join(cwd, "package.json"), "{}");
  npm("install", "--no-audit", `./${npm("pack", WEB)}`);
  const source = `import { decode } from "nrq"; const { width } = await decode(Uint8Array.of(${[...photo]}));`;
  fs.writeFileSync(path.join(cwd, "use.mjs"), `${source} console.log(width.toFixed());`);
  assert.equal(run(process.execPath, "use.mjs"), `${expected.width}`);
  const flags = "--checkJs --allowJs --noEmit --strict --skipLibCheck --module node16 --target es2022 --lib es2022,dom";
  run("tsc", ...flags.split(" "), "use.mjs");
});
