// Makes <img src="photo.nrq"> work: see docs/web.md. It is no module, so that it runs before any picture can fail.
//
// A decoded picture is shown through `srcset`, which takes the place of `src` and leaves it as the page wrote it. Where
// the browser has a choice to make (srcset, <picture>, loading="lazy"), its failure tells which file is due, and when.
(() => {
  "use strict";

  /**
   * @typedef {object} Job
   * @property {string} url
   * @property {"loading" | "shown" | "released" | "failed"} state
   * @property {HTMLImageElement | HTMLSourceElement} holder Whose `srcset` is taken over.
   * @property {string} descriptor Such as 2x or 800w.
   * @property {string} srcset What this script last left in the holder.
   * @property {string} blobUrl
   * @property {AbortController} controller
   */

  const INSTALLED = Symbol.for("nrq-img");
  if (INSTALLED in window) return;
  Object.defineProperty(window, INSTALLED, {});

  const DEFAULT_MAX_PIXELS = 2 ** 26;
  /** Keeps the page's own `srcset`. It is an attribute, so that a copy of the element has it too. */
  const SAVED = "data-nrq-srcset";
  const WATCHED = { attributeFilter: ["src", "srcset"] };
  const CANDIDATES = /([^\s,](?:\S*[^\s,])?)(?:,|\s*([^,]*))/g;

  const script = /** @type {HTMLScriptElement} */ (
    document.currentScript ?? document.querySelector('script[src*="nrq-img.js"]')
  );
  const blank = URL.createObjectURL(
    new Blob(['<svg xmlns="http://www.w3.org/2000/svg" width="0" height="0"/>'], { type: "image/svg+xml" }),
  );
  /** @type {WeakMap<HTMLImageElement, Job>} */
  const jobs = new WeakMap();
  /** @type {Map<string, MediaQueryList>} */
  const queries = new Map();

  /** @param {string} url */
  function isNrq(url) {
    return /^[^?#]*\.nrq(?:[?#]|$)/i.test(url);
  }

  /** @param {string} url */
  function absolute(url) {
    return Object.assign(document.createElement("a"), { href: url }).href;
  }

  /** @param {HTMLImageElement} img */
  function sourcesOf(img) {
    return img.parentElement instanceof HTMLPictureElement ? [...img.parentElement.querySelectorAll("source")] : [];
  }

  /** @param {Job["holder"]} holder */
  function ownSrcset(holder) {
    return holder.srcset.startsWith("blob:") ? holder.getAttribute(SAVED) ?? holder.srcset : holder.srcset;
  }

  /**
   * The media queries on which it depends whether the browser chooses one .nrq file or another.
   * @param {HTMLImageElement} img
   */
  function conditionsOf(img) {
    const sources = sourcesOf(img);
    const offered = [...sources, img].map(ownSrcset).join(" ").trim();
    if (!offered || !/\.nrq\b/i.test(`${offered} ${img.src}`)) return [];
    return [`(resolution: ${devicePixelRatio}dppx)`, ...sources.map(({ media }) => media)];
  }

  /**
   * When a new screen or window changes the browser's choice, it fails without an event. So it is made to choose again.
   * @param {string} media
   */
  function watch(media) {
    if (queries.has(media)) return;
    const query = matchMedia(media);
    queries.set(media, query);
    query.onchange = () => requestAnimationFrame(() => {
      for (const img of document.images) {
        const conditions = conditionsOf(img);
        if (!conditions.includes(media) && !(conditions.length && media.startsWith("(resolution"))) continue;
        stop(img);
        const [holder = img] = sourcesOf(img);
        holder.srcset += "";
      }
    });
  }

  /**
   * Where the browser found `url`.
   * @param {HTMLImageElement} img
   * @param {string} url
   */
  function candidateOf(img, url) {
    for (const holder of [...sourcesOf(img).filter(({ media }) => matchMedia(media).matches), img]) {
      for (const [, candidate, descriptor = ""] of holder.srcset.matchAll(CANDIDATES)) {
        if (absolute(candidate) === url) return { holder, descriptor };
      }
    }
    return { holder: img, descriptor: "" };
  }

  /**
   * @param {Job} job
   * @param {string} blobUrl
   */
  function show(job, blobUrl) {
    if (!job.holder.hasAttribute(SAVED)) job.holder.setAttribute(SAVED, job.holder.srcset);
    job.holder.srcset = job.srcset = `${blobUrl} ${job.descriptor}`;
    if (job.blobUrl !== blobUrl) release(job);
    job.blobUrl = blobUrl;
  }

  /** @param {Job} job */
  function release(job) {
    if (job.blobUrl !== blank) URL.revokeObjectURL(job.blobUrl);
  }

  /**
   * Gives the page's `srcset` back, unless the page has set another.
   * @param {Job["holder"]} holder
   */
  function restore(holder) {
    const saved = holder.getAttribute(SAVED);
    if (saved === null) return;
    holder.removeAttribute(SAVED);
    if (!holder.srcset.startsWith("blob:")) return;
    if (saved) holder.srcset = saved;
    else holder.removeAttribute("srcset");
  }

  /** @param {HTMLImageElement} img */
  function stop(img) {
    const job = jobs.get(img);
    jobs.delete(img);
    [...sourcesOf(img), img].forEach(restore);
    if (!job) return;
    job.controller.abort();
    release(job);
  }

  /**
   * @param {HTMLImageElement} img
   * @param {string} url
   */
  async function start(img, url) {
    // As with any format, the last picture stays until the next is there.
    const last = jobs.get(img);
    const standIn = last?.state === "shown" ? last.blobUrl : blank;
    if (last?.state === "shown") last.blobUrl = blank;
    stop(img);

    const controller = new AbortController();
    /** @type {Job} */
    const job = { url, state: "loading", ...candidateOf(img, url), srcset: "", blobUrl: blank, controller };
    const isWanted = () => jobs.get(img) === job && job.state === "loading";
    jobs.set(img, job);
    follow(img);
    conditionsOf(img).forEach(watch);
    show(job, standIn);
    try {
      const picture = await fetchPicture(img, job, (preview) => isWanted() && show(job, URL.createObjectURL(preview)));
      if (!isWanted()) return;
      job.state = "shown";
      show(job, URL.createObjectURL(picture));
    } catch (error) {
      if (!isWanted()) return;
      console.warn("nrq: %s: %s", url, /** @type {Error} */ (error).message);
      // The browser then fails at the file in its usual way.
      stop(img);
      jobs.set(img, { ...job, state: "failed", srcset: job.holder.srcset });
    }
  }

  /**
   * @param {HTMLImageElement} img
   * @param {Job} job
   * @param {(preview: Blob) => void} onPreview
   */
  async function fetchPicture(img, { url, controller }, onPreview) {
    /** @type {typeof import("./lib/download.js")} */
    const { download } = await import(new URL("lib/download.js", script.src).href);
    const { codebooks, maxPixels } = script.dataset;
    const request = /** @type {const} */ ({
      signal: controller.signal,
      credentials: img.crossOrigin === "use-credentials" ? "include" : "same-origin",
      referrerPolicy: /** @type {ReferrerPolicy} */ (img.referrerPolicy),
    });
    const settings = {
      maxPixels: Number(maxPixels ?? DEFAULT_MAX_PIXELS),
      codebookUrl: codebooks ? new URL(codebooks, document.baseURI) : new URL(".", url),
    };
    return download(url, request, settings, onPreview);
  }

  /**
   * Keeps sight of a picture even after it has left the document.
   * @param {HTMLImageElement} img
   */
  function follow(img) {
    observer.observe(img, WATCHED);
    img.addEventListener("load", onLoad, true);
    img.addEventListener("error", onError, true);
  }

  /** @param {HTMLImageElement} img */
  function refresh(img) {
    conditionsOf(img).forEach(watch);
    const isUpToBrowser = ownSrcset(img) || sourcesOf(img).length || (img.loading === "lazy" && !jobs.has(img));
    if (isNrq(img.src) && !isUpToBrowser) start(img, img.src);
    else stop(img);
  }

  /** @param {HTMLImageElement} img */
  function onAddedOrRemoved(img) {
    const job = jobs.get(img);
    if (job) return releaseIfRemoved(img, job);
    if (!img.isConnected) return;
    const hasFailed = img.complete && !img.naturalWidth && isNrq(img.currentSrc);
    if (hasFailed) start(img, img.currentSrc);
    else refresh(img);
  }

  /**
   * The element keeps its pixels. Until then the URL must last, for "Save image as".
   * @param {HTMLImageElement} img
   * @param {Job} job
   */
  function releaseIfRemoved(img, job) {
    if (img.isConnected || job.state !== "shown" || !img.complete || img.currentSrc !== job.blobUrl) return;
    job.state = "released";
    release(job);
  }

  /** @param {Event} event */
  function onLoad(event) {
    const img = /** @type {HTMLImageElement} */ (event.target);
    const job = jobs.get(img);
    if (job?.state === "loading" && img.currentSrc.startsWith("blob:")) event.stopImmediatePropagation();
    else if (job) releaseIfRemoved(img, job);
  }

  /** @param {Event} event */
  function onError(event) {
    const img = event.target;
    if (!(img instanceof HTMLImageElement)) return;
    const job = jobs.get(img);
    const url = img.currentSrc || img.src;
    if (job?.state === "failed" && url === job.url) return;
    if (isNrq(url)) {
      if (url !== job?.url || job.state === "released") start(img, url);
    } else if (job?.state === "released" && url === job.blobUrl) {
      start(img, job.url);
    } else if (job?.state !== "loading" || !url.startsWith("blob:")) {
      return;
    }
    event.stopImmediatePropagation();
  }

  /**
   * The pictures whose choice of file the page has changed.
   * @param {MutationRecord} record
   */
  function changedBy({ target, attributeName }) {
    const img = target instanceof HTMLSourceElement ? target.parentElement?.querySelector("picture > img") : target;
    if (!(img instanceof HTMLImageElement)) return [];
    const job = jobs.get(img);
    const isOwnChange = attributeName === "srcset" && target === job?.holder && job.holder.srcset === job.srcset;
    return isOwnChange ? [] : [img];
  }

  /** @param {Node} node */
  function picturesIn(node) {
    if (node instanceof HTMLImageElement) return [node];
    return node instanceof Element ? [...node.querySelectorAll("img")] : [];
  }

  const observer = new MutationObserver((records) => {
    const changed = new Set(records.filter(({ type }) => type === "attributes").flatMap(changedBy));
    const nodes = records.flatMap((record) => [...record.addedNodes, ...record.removedNodes]);
    const moved = new Set(nodes.flatMap(picturesIn));
    changed.forEach(refresh);
    for (const img of moved) if (!changed.has(img)) onAddedOrRemoved(img);
  });

  // These capture, and so come before the page's own listeners. A picture's `load` never reaches the window.
  addEventListener("error", onError, true);
  document.addEventListener("load", onLoad, true);
  observer.observe(document, { ...WATCHED, childList: true, subtree: true });
  picturesIn(document.documentElement).forEach(onAddedOrRemoved);
})();
