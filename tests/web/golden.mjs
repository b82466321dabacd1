// Holds the module to formats/golden/manifest.json. It runs unchanged in Node and in browsers.

async function digest(bytes) {
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 8);
  return Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** What nrq.h says of NRQ_RGBA8. */
function rgbaOf({ width, height, channels, depth, colour, alpha, data }) {
  const rgba = new Uint8ClampedArray(4 * width * height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const at = (channel) => Math.round((data[pixel * channels + channel] * 255) / (2 ** depth - 1));
    const light = (c) => (colour === "cmyk" ? ((255 - at(c)) * (255 - at(3))) / 255 : at(colour === "grey" ? 0 : c));
    rgba.set([light(0), light(1), light(2), alpha ? at(channels - 1) : 255], 4 * pixel);
  }
  return rgba;
}

async function checkFrames(nrq, bytes, lines, options) {
  for (const [frame, line] of lines.entries()) {
    const samples = await nrq.decodeSamples(bytes, { ...options, frame });
    const { height, width, channels, colour, signed, depth, data } = samples;
    const shape = `${height}x${width}x${channels} ${colour.toUpperCase()} ${signed ? "s" : "u"}${depth}`;
    const hash = await digest(Uint16Array.from(data));
    if (!line.startsWith(shape) || !line.endsWith(hash)) throw new Error(`frame ${frame} is ${shape} ${hash}`);
    if (frame > 0 && frame < lines.length - 1) continue;
    const rgba = await nrq.decode(bytes, { ...options, frame });
    if ((await digest(rgba.data)) !== (await digest(rgbaOf(samples)))) throw new Error(`other RGBA in ${frame}`);
  }
}

/** Gives the code of the error, if the file or any of its frames has one. */
export async function refusal(nrq, bytes, options) {
  try {
    const { method, frames } = await nrq.info(bytes);
    if (method === "jpeg") await nrq.restoreJpeg(bytes, options);
    else for (const frame of frames.keys()) await nrq.decodeSamples(bytes, { ...options, frame });
  } catch (error) {
    if (!(error instanceof nrq.NrqError) || error.code === "INTERNAL") throw error;
    return error.code;
  }
}

/** `read` gives the bytes of a file in formats/golden; `rejected` lists those of its folder of that name. */
export async function checkGolden(nrq, read, rejected) {
  const { files, codebooks } = JSON.parse(new TextDecoder().decode(await read("manifest.json")));
  const beside = await Promise.allSettled(Object.keys(codebooks).map(read));
  const options = { codebooks: beside.flatMap(({ value }) => value ?? []) };
  const counts = { pictures: 0, previews: 0, jpegs: 0, papers: 0, rejected: 0 };
  const failures = [];

  async function check(name, { frames, original, preview }) {
    const bytes = await read(`${name}.nrq`);
    if (original) {
      if ((await digest(await nrq.restoreJpeg(bytes, options))) !== original) throw new Error("another JPEG");
      counts.jpegs++;
    } else if (/ [0-9a-f]{16}$/.test(frames[0])) {
      await checkFrames(nrq, bytes, frames, options);
      counts.pictures++;
    } else {
      if ((await refusal(nrq, bytes, options)) !== "METHOD") throw new Error("not refused for its method");
      counts.papers++;
      return;
    }
    if (!preview) return;
    await checkFrames(nrq, bytes, preview.frames, { ...options, preview: true });
    counts.previews++;
  }

  for (const [name, entry] of Object.entries(files)) {
    await check(name, entry).catch((error) => failures.push(`${name}: ${error.message}`));
  }
  for (const name of rejected) {
    if (await refusal(nrq, await read(`rejected/${name}`), options)) counts.rejected++;
    else failures.push(`rejected/${name}: decodes`);
  }
  if (!counts.pictures || !counts.previews || !counts.jpegs) failures.push("a kind of file is missing");
  return { counts, failures };
}
