// Zooms and pans a picture by wheel, drag and pinch. At a scale of 1, a pixel of the picture is one of the screen.

const MOST_SCALE = 64;
const WHEEL_PIXELS_TO_DOUBLE = 300;
const PIXELS_PER_LINE = 30;

/** @typedef {{x: number, y: number}} Point In CSS pixels, from the stage's centre. */

export class Zoom {
  #stage;
  #img;
  #onChange;
  #scale = 1;
  #isFitted = true;
  /** @type {Point} */
  #centre = { x: 0, y: 0 };
  /** @type {Map<number, Point>} */
  #pointers = new Map();

  /**
   * @param {HTMLElement} stage
   * @param {HTMLImageElement} img
   * @param {(scale: number) => void} onChange
   */
  constructor(stage, img, onChange) {
    this.#stage = stage;
    this.#img = img;
    this.#onChange = onChange;
    new ResizeObserver(() => this.update()).observe(stage);
    stage.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    stage.ondblclick = (event) => {
      if (this.#isFitted) this.to(Math.max(1, 2 * this.#scale), this.#at(event));
      else this.fit();
    };
    stage.onpointerdown = (event) => {
      if (event.button) return;
      stage.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, this.#at(event));
    };
    stage.onpointermove = (event) => this.#onMove(event);
    stage.onpointerup = stage.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
  }

  /** The whole picture, enlarged no further than a page would show it. */
  fit() {
    this.#isFitted = true;
    this.update();
  }

  /**
   * @param {number} scale
   * @param {Point} fixed The point that stays where it is.
   */
  to(scale, fixed = { x: 0, y: 0 }) {
    const factor = Math.min(Math.max(scale, Math.min(this.#fittingScale() / 4, 1)), MOST_SCALE) / this.#scale;
    if (!factor) return; // there is no picture yet
    this.#scale *= factor;
    this.#isFitted = false;
    this.pan((this.#centre.x - fixed.x) * (factor - 1), (this.#centre.y - fixed.y) * (factor - 1));
  }

  /**
   * @param {number} factor
   * @param {Point} [fixed]
   */
  by(factor, fixed) {
    this.to(this.#scale * factor, fixed);
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  pan(x, y) {
    this.#centre = { x: this.#centre.x + x, y: this.#centre.y + y };
    this.update();
  }

  update() {
    const { naturalWidth, naturalHeight, style, classList } = this.#img;
    const { clientWidth, clientHeight } = this.#stage;
    if (this.#img.hidden || !naturalWidth || !clientWidth || !clientHeight) return;
    if (this.#isFitted) this.#scale = this.#fittingScale();
    const [width, height] = [naturalWidth, naturalHeight].map((side) => (side * this.#scale) / devicePixelRatio);
    const x = within(this.#centre.x, (width - clientWidth) / 2);
    const y = within(this.#centre.y, (height - clientHeight) / 2);
    this.#centre = { x, y };
    style.width = `${width}px`;
    style.height = `${height}px`;
    style.left = `${x + (clientWidth - width) / 2}px`;
    style.top = `${y + (clientHeight - height) / 2}px`;
    classList.toggle("enlarged", this.#scale >= 2 * devicePixelRatio);
    this.#onChange(this.#scale);
  }

  #fittingScale() {
    const { naturalWidth, naturalHeight } = this.#img;
    const { clientWidth, clientHeight } = this.#stage;
    return devicePixelRatio * Math.min(1, clientWidth / naturalWidth, clientHeight / naturalHeight);
  }

  /** @param {MouseEvent} event */
  #at({ clientX, clientY }) {
    const { left, top, width, height } = this.#stage.getBoundingClientRect();
    return { x: clientX - left - width / 2, y: clientY - top - height / 2 };
  }

  /** @param {WheelEvent} event */
  #onWheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_LINE);
    const speed = event.ctrlKey ? 4 : 1; // a touchpad's pinch comes in small steps, with this key
    this.by(2 ** ((-speed * pixels) / WHEEL_PIXELS_TO_DOUBLE), this.#at(event));
  }

  /** @param {PointerEvent} event */
  #onMove(event) {
    const from = this.#pointers.get(event.pointerId);
    if (!from) return;
    const to = this.#at(event);
    this.#pointers.set(event.pointerId, to);
    const other = [...this.#pointers.values()].find((point) => point !== to);
    if (!other) return this.pan(to.x - from.x, to.y - from.y);
    this.by(distance(to, other) / distance(from, other), other);
  }
}

/**
 * @param {number} value
 * @param {number} reach
 */
function within(value, reach) {
  return reach > 0 ? Math.min(Math.max(value, -reach), reach) : 0;
}

/**
 * @param {Point} a
 * @param {Point} b
 */
function distance(a, b) {
  return Math.max(1, Math.hypot(a.x - b.x, a.y - b.y));
}
