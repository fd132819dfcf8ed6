// Writes vertices' names beside them, in the network and on the map.

/** @import {Vertex} from "./api.js" */
/** @import {Place} from "./layout.js" */
/** @import {View} from "./view.js" */
import { svg } from "./dom.js";

/** @typedef {Place & {radius: number, vertex: Vertex}} Disc A vertex in pixels. */

/** A graph of up to this many vertices has a name wherever one fits. A larger one has fewer. */
const SMALL_GRAPH = 120;
const MAX_NAMES = 40;
const MAX_NAME_CHARACTERS = 22;
const NAME_HEIGHT = 14;
const CHARACTER_WIDTH = 7.5;

/**
 * Names the chosen vertices, and then the largest in sight, wherever there is room.
 * @param {Map<string, Disc>} discs
 * @param {View} view
 * @param {Set<string | null>} near
 * @param {{width: number, height: number}} picture
 */
export function names(discs, view, near, picture) {
  /** @param {Disc} disc */
  const rank = ({ vertex }) =>
    2 * Number(vertex.id === view.vertex || view.cut.includes(vertex.id)) +
    Number(near.has(vertex.id));
  const inSight = [...discs.values()].filter(
    ({ x, y }) => x > 0 && x < picture.width && y > 0 && y < picture.height,
  );
  inSight.sort((a, b) => rank(b) - rank(a) || b.vertex.size - a.vertex.size);

  /** @type {(Place & {text: string, width: number})[]} */
  const placed = [];
  const isSmall = inSight.length <= SMALL_GRAPH;
  const most = isSmall ? Infinity : Math.min(MAX_NAMES, (picture.width * picture.height) / 6000);
  for (const disc of inSight) {
    const characters = [...disc.vertex.id];
    const isLong = characters.length > MAX_NAME_CHARACTERS;
    const text = characters.slice(0, MAX_NAME_CHARACTERS).join("") + (isLong ? "…" : "");
    const width = text.length * CHARACTER_WIDTH;
    const x = Math.max(width / 2, Math.min(picture.width - width / 2, disc.x));
    const y = disc.y - disc.radius - 4;
    const overlaps = placed.some(
      (other) =>
        Math.abs(other.x - x) < (other.width + width) / 2 && Math.abs(other.y - y) < NAME_HEIGHT,
    );
    if (!overlaps && placed.push({ x, y, text, width }) >= most) {
      break;
    }
  }
  return placed.map(({ x, y, text }) => svg("text", { x, y }, text));
}
