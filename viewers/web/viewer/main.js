// The viewer page. Names and metadata reach it only as text.
import { hasCode, messageOf } from "../lib/errors.js";
import { isAnimation } from "../lib/png.js";
import { run } from "../lib/pool.js";
import { counted, factsOf } from "./facts.js";
import { dropped, findCodebook, picked, sortOut } from "./files.js";
import { Zoom } from "./zoom.js";

/** @typedef {import("./files.js").Item} Item */

const ZOOM_STEP = Math.SQRT2;
const PAN_STEP = 80;
const MOST_LISTED = 8;
const DOWNLOAD_MILLISECONDS = 60_000;

/** @type {(id: string) => any} */
const $ = (id) => document.getElementById(id);
/** @type {HTMLImageElement} */
const img = $("picture");
/** @type {HTMLSelectElement} */
const list = $("list");
const zoom = new Zoom($("stage"), img, (scale) => ($("scale").textContent = `${+(100 * scale).toPrecision(3)}%`));

/** @type {Item[]} */
let pictures = [];
/** @type {{item: Item, info?: import("../nrq").Info, frame?: number} | undefined} Without `frame`, animations play. */
let current;
let showing = new AbortController();

/** @param {Item[] | Promise<Item[]>} items */
async function open(items) {
  try {
    const { pictures: found, codebookCount } = await sortOut(await items);
    if (found.length) {
      if (!pictures.length) showDetails(matchMedia("(min-width: 900px)").matches);
      pictures = found;
      list.replaceChildren();
      for (const { path } of pictures) list.add(new Option(path));
      list.size = Math.min(Math.max(pictures.length, 2), MOST_LISTED);
      $("welcome").hidden = true;
      $("controls").hidden = $("toggle-details").disabled = false;
      showFile(0);
    } else if (!codebookCount) {
      say("There are no .nrq files in that.");
    } else if (current) {
      showFile(list.selectedIndex);
    } else {
      say(`Added ${counted(codebookCount, "codebook")}. Now open the pictures.`);
    }
  } catch (error) {
    say("", `The files could not be read: ${messageOf(error)}`);
  }
}

/** @param {number} index Past either end, it goes round. */
function showFile(index) {
  if (!pictures.length) return;
  list.selectedIndex = (index + pictures.length) % pictures.length;
  current = { item: pictures[list.selectedIndex] };
  show(current);
}

/** @param {number} step */
function stepFrame(step) {
  const count = current?.info?.frames.length ?? 1;
  if (!current || count === 1) return;
  current.frame = ((current.frame ?? 0) + step + count) % count;
  show(current);
}

function togglePlay() {
  if (!current?.info || !isAnimation(current.info.frames)) return;
  current.frame = current.frame === undefined ? 0 : undefined;
  show(current);
}

/** @param {NonNullable<typeof current>} view */
async function show(view) {
  showing.abort();
  const { signal } = (showing = new AbortController());
  const options = { find: findCodebook, signal, frame: view.frame };
  const { file, path } = view.item;
  const isNewFile = !view.info;
  let needsFit = isNewFile; // later pages keep the zoom, as the picture keeps its preview's
  $("save").disabled = true;
  describe(view);
  say("Decoding…");
  try {
    if (isNewFile) {
      view.info = await run("info", file, options);
      describe(view);
    }
    if (isNewFile && view.info?.preview) await run("preview", file, options).then(display).catch(() => {});
    const picture = await run("picture", file, options);
    $("save").disabled = false;
    await display(picture);
    say("");
  } catch (error) {
    if (signal.aborted) return;
    img.hidden = true;
    $("scale").textContent = "";
    const advice = hasCode(error, "NEEDS_CODEBOOK") ? ". Drop or open its .nrqc file." : "";
    say("", `${path}: ${messageOf(error)}${advice}`);
  }

  /** @param {Blob} picture */
  async function display(picture) {
    signal.throwIfAborted();
    URL.revokeObjectURL(img.src);
    await new Promise((resolve, reject) => {
      img.onload = resolve;
      img.onerror = () => reject(new Error("it decodes, but this browser cannot show it; it can still be saved"));
      img.src = URL.createObjectURL(picture);
    });
    signal.throwIfAborted();
    img.alt = file.name;
    img.hidden = false;
    if (needsFit) zoom.fit();
    else zoom.update();
    needsFit = false;
  }
}

/** @param {NonNullable<typeof current>} view */
function describe({ item, info, frame }) {
  document.title = `${item.file.name} – nrq viewer`;
  $("name").textContent = item.file.name;
  $("file-number").textContent = `${list.selectedIndex + 1} / ${pictures.length}`;
  $("facts").replaceChildren();
  $("frames").hidden = !info || info.frames.length === 1;
  if (!info) return;
  for (const [label, value] of factsOf(info, item.file.size, frame ?? 0)) {
    $("facts").append(element("dt", { textContent: label }), element("dd", { textContent: value }));
  }
  const isAnimated = isAnimation(info.frames);
  const isPlaying = isAnimated && frame === undefined;
  const position = `${isAnimated ? "frame" : "page"} ${(frame ?? 0) + 1} / ${info.frames.length}`;
  $("frame-number").textContent = isPlaying ? counted(info.frames.length, "frame") : position;
  $("play").hidden = !isAnimated;
  $("play").textContent = isPlaying ? "Stop" : "Play";
  $("save").textContent = info.method === "jpeg" ? "Save JPEG" : "Save as PNG";
}

/** Saves what is shown: a playing animation whole, and otherwise one frame. */
async function save() {
  if (!current?.info || $("save").disabled) return;
  const { item, frame } = current;
  say("Saving…");
  try {
    const options = { find: findCodebook, signal: new AbortController().signal, frame, compress: true };
    const picture = await run("picture", item.file, options);
    const stem = item.file.name.replace(/(\.jpe?g|\.png)?\.nrq$/i, "") + (frame === undefined ? "" : `-${frame + 1}`);
    const href = URL.createObjectURL(picture);
    element("a", { href, download: stem + (picture.type === "image/jpeg" ? ".jpg" : ".png") }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
    say("");
  } catch (error) {
    say("", `${item.path}: not saved: ${messageOf(error)}`);
  }
}

/** @param {boolean} isShown */
function showDetails(isShown) {
  $("details").hidden = !isShown;
  $("toggle-details").setAttribute("aria-expanded", isShown);
}

/** @param {string} status */
function say(status, error = "") {
  $("status").textContent = status;
  $("error").textContent = error;
}

/**
 * @param {string} tag
 * @param {object} properties
 */
function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

/** @type {[button: string, keys: string[], action: () => void][]} */
const ACTIONS = [
  ["open-files", ["o"], () => $("files-input").click()],
  ["open-folder", [], () => $("folder-input").click()],
  ["save", ["s"], save],
  ["toggle-details", ["i"], () => current && showDetails($("details").hidden)],
  ["previous-file", ["arrowleft"], () => showFile(list.selectedIndex - 1)],
  ["next-file", ["arrowright"], () => showFile(list.selectedIndex + 1)],
  ["previous-frame", [","], () => stepFrame(-1)],
  ["next-frame", ["."], () => stepFrame(1)],
  ["play", ["p"], togglePlay],
  ["zoom-out", ["-"], () => current && zoom.by(1 / ZOOM_STEP)],
  ["zoom-in", ["+", "="], () => current && zoom.by(ZOOM_STEP)],
  ["fit", ["0"], () => zoom.fit()],
  ["actual-size", ["1"], () => current && zoom.to(1)],
];
const PANS = new Map([["arrowleft", [1, 0]], ["arrowright", [-1, 0]], ["arrowup", [0, 1]], ["arrowdown", [0, -1]]]);

for (const [button, , action] of ACTIONS) $(button).onclick = action;

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  const pan = event.shiftKey && PANS.get(key);
  const action = ACTIONS.find(([, keys]) => keys.includes(key))?.[2];
  if (pan || action) event.preventDefault();
  if (pan) zoom.pan(PAN_STEP * pan[0], PAN_STEP * pan[1]);
  else action?.();
});

for (const input of [$("files-input"), $("folder-input")]) {
  input.onchange = () => {
    open(picked(input.files));
    input.value = ""; // so that the same files can be picked again
  };
}
list.onchange = () => showFile(list.selectedIndex);

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  if (event.dataTransfer) open(dropped(event.dataTransfer));
});

$("not-started").remove();
