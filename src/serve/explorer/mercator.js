// The Web Mercator projection, which tiles have too. The world is a square of side 1.

/** @import {Position, Tiles} from "./api.js" */
/** @import {Place} from "./layout.js" */
import { svg } from "./dom.js";

/**
 * Where the world is in the picture.
 * @typedef {object} Frame
 * @property {Place} middle The point of the world that is in the middle.
 * @property {number} scale The world's width in pixels.
 * @property {number} width
 * @property {number} height
 */

const MAX_LATITUDE = 85.05;
const EQUATOR_METRES = 40075017;
const TILE_PIXELS = 256;
const MAX_TILE_ZOOM = 19;
const MAX_SCALE_PIXELS = 120;

/**
 * @param {Position} position
 * @param {number} near Of the copies of the world side by side, it takes the one nearest to this x.
 * @returns {Place}
 */
export function project([longitude, latitude], near) {
  const radians = (Math.max(-MAX_LATITUDE, Math.min(MAX_LATITUDE, latitude)) * Math.PI) / 180;
  const x = 0.5 + longitude / 360;
  return { x: x + Math.round(near - x), y: 0.5 - Math.asinh(Math.tan(radians)) / (2 * Math.PI) };
}

/**
 * The x of the mean direction of some positions, so that a map across the 180th meridian is whole.
 * @param {Position[]} positions
 */
export function meanX(positions) {
  const radians = positions.map(([longitude]) => (longitude * Math.PI) / 180);
  const east = radians.reduce((sum, angle) => sum + Math.sin(angle), 0);
  const north = radians.reduce((sum, angle) => sum + Math.cos(angle), 0);
  return 0.5 + Math.atan2(east, north) / (2 * Math.PI);
}

/**
 * @param {Place} place
 * @param {Frame} frame
 * @returns {Place}
 */
export function toPixels({ x, y }, { middle, scale, width, height }) {
  return { x: width / 2 + (x - middle.x) * scale, y: height / 2 + (y - middle.y) * scale };
}

/**
 * A bar of a round length, which is true in the middle of the picture.
 * @param {Frame} frame
 */
export function scaleBar({ middle, scale, height }) {
  const metresPerPixel = EQUATOR_METRES / scale / Math.cosh(2 * Math.PI * (0.5 - middle.y));
  const most = MAX_SCALE_PIXELS * metresPerPixel;
  const unit = 10 ** Math.floor(Math.log10(most));
  const metres = unit * ([5, 2].find((digit) => digit * unit <= most) ?? 1);
  const words = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  const pixels = metres / metresPerPixel;
  const bar = svg("path", { d: `M10 ${height - 14}v5h${pixels}v-5` });
  return svg("g", { id: "scale" }, bar, svg("text", { x: 10 + pixels / 2, y: height - 15 }, words));
}

/**
 * The tiles that cover the picture. Those among `old` are used again, so that none flickers.
 * @param {Tiles} tiles
 * @param {Frame} frame
 * @param {Element[]} old
 */
export function tilesFor({ address }, frame, old) {
  const zoom = Math.max(
    0,
    Math.min(MAX_TILE_ZOOM, Math.round(Math.log2(frame.scale / TILE_PIXELS))),
  );
  const count = 2 ** zoom;
  const size = frame.scale / count;
  const corner = toPixels({ x: 0, y: 0 }, frame);
  const unused = new Map(old.map((image) => [image.getAttribute("href"), image]));

  const images = [];
  for (
    let row = Math.max(0, Math.floor(-corner.y / size));
    row < count && corner.y + row * size < frame.height;
    row++
  ) {
    for (
      let column = Math.floor(-corner.x / size);
      corner.x + column * size < frame.width;
      column++
    ) {
      const parts = { z: zoom, x: ((column % count) + count) % count, y: row };
      const href = Object.entries(parts).reduce(
        (text, [name, part]) => text.replaceAll(`{${name}}`, String(part)),
        address,
      );
      const image = unused.get(href) ?? svg("image", { href });
      unused.delete(href);
      const box = {
        x: corner.x + column * size,
        y: corner.y + row * size,
        width: size,
        height: size,
      };
      Object.entries(box).forEach(([name, value]) => image.setAttribute(name, String(value)));
      images.push(image);
    }
  }
  return images;
}
