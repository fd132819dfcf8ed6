// Lets the user move and zoom the picture, with a mouse, fingers or keys.

/** @import {Place} from "./layout.js" */
import { byId } from "./dom.js";

const ZOOM_STEP = 1.4;
const KEY_STEP = 60;
const MIN_ZOOM = 0.5;
const MAX_ZOOM = 2000;
/** A pointer that moves less than this has clicked. */
const DRAG_PIXELS = 4;

export class Camera {
  /** How far the picture's middle has moved, in pixels. */
  x = 0;
  y = 0;
  zoom = 1;
  /** Whether the last press was a drag, and so no click. */
  wasDragged = false;
  #element = byId("drawing", SVGSVGElement);
  /** @type {Map<number, Place>} */
  #pointers = new Map();
  #redraw;

  /** @param {() => void} redraw */
  constructor(redraw) {
    this.#redraw = redraw;
    this.#listenToPointers();
    this.#listenToKeys();
    new ResizeObserver(redraw).observe(this.#element);
  }

  reset() {
    Object.assign(this, { x: 0, y: 0, zoom: 1 });
    this.#element.classList.remove("zoomed");
  }

  /**
   * @param {number} dx
   * @param {number} dy
   */
  #pan(dx, dy) {
    this.x += dx;
    this.y += dy;
    this.#redraw();
  }

  /**
   * @param {number} factor
   * @param {Place} [anchor] The point on the screen that holds still. With none, it is the middle.
   */
  #zoomBy(factor, anchor) {
    const box = this.#element.getBoundingClientRect();
    const x = anchor ? anchor.x - box.x - box.width / 2 : 0;
    const y = anchor ? anchor.y - box.y - box.height / 2 : 0;
    const growth = Math.max(MIN_ZOOM, Math.min(MAX_ZOOM, this.zoom * factor)) / this.zoom;
    this.zoom *= growth;
    // A finger scrolls the page until there is more of the picture to move to.
    this.#element.classList.toggle("zoomed", this.zoom > 1);
    this.#pan((this.x - x) * (growth - 1), (this.y - y) * (growth - 1));
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    const before = this.#pointers.get(event.pointerId);
    const now = placeOf(event);
    if (!before || event.buttons === 0) {
      this.#pointers.delete(event.pointerId);
      return;
    }
    if (!this.wasDragged && distance(before, now) <= DRAG_PIXELS) {
      return;
    }

    this.wasDragged = true;
    this.#pointers.set(event.pointerId, now);
    const otherFinger = [...this.#pointers.values()].find((place) => place !== now);
    if (otherFinger) {
      this.#zoomBy(distance(now, otherFinger) / (distance(before, otherFinger) || 1), otherFinger);
    } else {
      this.#pan(now.x - before.x, now.y - before.y);
    }
  }

  #listenToPointers() {
    this.#element.addEventListener("pointerdown", (event) => {
      this.#pointers.set(event.pointerId, placeOf(event));
      this.wasDragged = false;
      // A finger holds on to what it touched, which the next drawing may replace.
      if (event.target instanceof Element && event.target.hasPointerCapture(event.pointerId)) {
        event.target.releasePointerCapture(event.pointerId);
      }
    });
    addEventListener("pointermove", (event) => this.#follow(event));
    addEventListener("pointerup", (event) => this.#pointers.delete(event.pointerId));
    addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    this.#element.addEventListener("dblclick", (event) =>
      this.#zoomBy(ZOOM_STEP ** 2, placeOf(event)),
    );
    // A plain wheel scrolls the page. Pinching a touchpad comes with the control key.
    this.#element.addEventListener("wheel", (event) => {
      if (event.ctrlKey) {
        event.preventDefault();
        this.#zoomBy(ZOOM_STEP ** -Math.sign(event.deltaY), placeOf(event));
      }
    });
  }

  #listenToKeys() {
    const zoomIn = () => this.#zoomBy(ZOOM_STEP);
    const zoomOut = () => this.#zoomBy(1 / ZOOM_STEP);
    const fit = () => {
      this.reset();
      this.#redraw();
    };
    byId("zoom-in", HTMLElement).addEventListener("click", zoomIn);
    byId("zoom-out", HTMLElement).addEventListener("click", zoomOut);
    byId("zoom-reset", HTMLElement).addEventListener("click", fit);

    const byKey = new Map([
      ["+", zoomIn],
      ["=", zoomIn],
      ["-", zoomOut],
      ["0", fit],
      ["ArrowLeft", () => this.#pan(KEY_STEP, 0)],
      ["ArrowRight", () => this.#pan(-KEY_STEP, 0)],
      ["ArrowUp", () => this.#pan(0, KEY_STEP)],
      ["ArrowDown", () => this.#pan(0, -KEY_STEP)],
    ]);
    this.#element.addEventListener("keydown", (event) => {
      const act = byKey.get(event.key);
      if (act && !event.ctrlKey && !event.metaKey && !event.altKey) {
        event.preventDefault();
        act();
      }
    });
  }
}

/** @param {MouseEvent} event */
function placeOf(event) {
  return { x: event.clientX, y: event.clientY };
}

/**
 * @param {Place} a
 * @param {Place} b
 */
function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}
