// Sorts what the user has dropped or picked into pictures and codebooks.
import { ID_END, finder, idOf } from "../lib/codebooks.js";

/** @typedef {{path: string, file: File}} Item A path has a slash only if the file came with its folder. */

/** @type {Map<string, File>} by ID; they stay when other pictures are opened */
const codebooks = new Map();
const findBuiltIn = finder([]);

/** @type {import("../lib/codebooks.js").Finder} */
export async function findCodebook(id) {
  const file = codebooks.get(id);
  return file ? new Uint8Array(await file.arrayBuffer()) : findBuiltIn(id);
}

/** @param {Iterable<File>} files */
export function picked(files) {
  return Array.from(files, (file) => ({ path: file.webkitRelativePath || file.name, file }));
}

/** @param {DataTransfer} transfer */
export async function dropped(transfer) {
  // The transfer is emptied as soon as its event is over.
  const roots = Array.from(transfer.items, (item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const lists = roots.map(({ entry, file }) => (entry?.isDirectory ? walk(entry) : picked(file ? [file] : [])));
  return (await Promise.all(lists)).flat();
}

/**
 * Keeps the codebooks, and gives the pictures in order. A file that was chosen by itself may have any name.
 * @param {Item[]} items
 */
export async function sortOut(items) {
  const books = new Set(items.filter(({ path }) => /\.nrqc$/i.test(path)));
  for (const { file } of books) codebooks.set(idOf(new Uint8Array(await file.slice(0, ID_END).arrayBuffer())), file);
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const pictures = items.filter((item) => /\.nrq$/i.test(item.path) || !(item.path.includes("/") || books.has(item)));
  return { pictures: pictures.sort((a, b) => compare(a.path, b.path)), codebookCount: books.size };
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Item[]>}
 */
async function walk(entry) {
  if (entry.isFile) {
    if (!/\.nrqc?$/i.test(entry.name)) return [];
    const fileEntry = /** @type {FileSystemFileEntry} */ (entry);
    const file = await new Promise((resolve, reject) => fileEntry.file(resolve, reject));
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const lists = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return lists.flat();
    lists.push(...(await Promise.all(batch.map(walk))));
  }
}
