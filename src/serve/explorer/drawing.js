// Draws the graph as a network, and lets the user choose vertices in it.

/** @import {Edge, Overview} from "./api.js" */
/** @import {Camera} from "./camera.js" */
/** @import {Disc} from "./names.js" */
/** @import {Place} from "./layout.js" */
/** @import {Actions} from "./panels.js" */
/** @import {View} from "./view.js" */

import { byId, svg } from "./dom.js";
import { place } from "./layout.js";
import { names } from "./names.js";
import { number } from "./words.js";

const MARGIN = 26;
/** A few vertices are not spread over the whole picture. */
const MAX_FITTED_SCALE = 3;
/** Past this many edges, arrowheads would hide the lines. */
const MAX_ARROWS = 400;

/** @typedef {{graph: Overview, view: View, directed: boolean, colours: Map<string, string>}} Scene */

export class Drawing {
  #element = byId("drawing", SVGSVGElement);
  /** @type {Map<string, Place>} */
  #places = new Map();
  /** @type {Scene | null} */
  #scene = null;
  /** The largest weights of the round that was placed first, so that earlier ones look lighter. */
  #largest = { weight: 0, size: 0 };
  #camera;
  #actions;

  /**
   * @param {Camera} camera
   * @param {Actions} actions
   */
  constructor(camera, actions) {
    this.#camera = camera;
    this.#actions = actions;
  }

  /** For a graph of other vertices. */
  forget() {
    this.#places.clear();
    this.#largest = { weight: 0, size: 0 };
  }

  /**
   * Places a graph's vertices without drawing it.
   * @param {Overview} graph
   */
  prepare(graph) {
    place(graph, this.#places);
    this.#largest.weight = Math.max(this.#largest.weight, graph.edges[0]?.weight ?? 0);
    this.#largest.size = Math.max(this.#largest.size, ...graph.vertices.map(({ size }) => size));
  }

  /** @param {Scene} scene */
  show(scene) {
    this.prepare(scene.graph);
    this.#scene = scene;
    this.draw();
  }

  draw() {
    if (!this.#scene) {
      return;
    }
    const { graph, view, colours } = this.#scene;
    const discs = this.#discsOf(graph);
    const near = nearChosen(graph, view);

    const arrow = svg("path", { d: "M0 0L8 4L0 8z" });
    const size = { markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse" };
    this.#element.replaceChildren(
      svg("marker", { id: "arrow", refX: 7, refY: 4, orient: "auto", ...size }, arrow),
      svg("g", {}, ...this.#lines(this.#scene, discs)),
      svg(
        "g",
        {},
        ...[...discs.values()].map((disc) =>
          circleOf(disc, { view, colours, near }, this.#camera, this.#actions),
        ),
      ),
      svg("g", {}, ...names(discs, view, near, this.#element.getBoundingClientRect())),
    );
  }

  /**
   * Each vertex in pixels. All places are fitted, so the picture holds still between rounds.
   * @param {Overview} graph
   */
  #discsOf(graph) {
    const { width, height } = this.#element.getBoundingClientRect();
    const across = extent([...this.#places.values()].map(({ x }) => x));
    const down = extent([...this.#places.values()].map(({ y }) => y));
    const fitted = Math.min(
      (width - 2 * MARGIN) / across.length,
      (height - 2 * MARGIN) / down.length,
    );
    const scale = Math.min(fitted, MAX_FITTED_SCALE) * this.#camera.zoom;
    const room = Math.sqrt((width * height) / this.#places.size) * Math.sqrt(this.#camera.zoom);
    const largestRadius = Math.max(3.5, Math.min(20, room / 4.5));

    /** @type {Map<string, Disc>} */
    const discs = new Map();
    for (const vertex of graph.vertices) {
      const { x, y } = this.#places.get(vertex.id) ?? { x: 0, y: 0 };
      const share = Math.max(0, vertex.size) / (this.#largest.size || 1);
      discs.set(vertex.id, {
        x: width / 2 + (x - across.middle) * scale + this.#camera.x,
        y: height / 2 + (y - down.middle) * scale + this.#camera.y,
        radius: largestRadius * (0.25 + 0.75 * Math.sqrt(share)),
        vertex,
      });
    }
    return discs;
  }

  /**
   * @param {Scene} scene
   * @param {Map<string, Disc>} discs
   */
  #lines({ graph, view, directed }, discs) {
    const crowding = Math.min(1, Math.sqrt(300 / graph.edges.length));
    const hasChoice = view.vertex !== null || view.cut.length > 0;

    const lines = [];
    for (const edge of graph.edges.toReversed()) {
      const from = discs.get(edge.source);
      const to = discs.get(edge.target);
      if (!from || !to || from === to) {
        continue;
      }

      const kind = kindOf(edge, view, directed);
      const heaviness = Math.sqrt(Math.max(0, edge.weight) / (this.#largest.weight || 1));
      const inset = to.radius / (Math.hypot(to.x - from.x, to.y - from.y) || 1);
      const line = svg("line", {
        class: kind,
        x1: from.x,
        y1: from.y,
        x2: to.x + (from.x - to.x) * inset,
        y2: to.y + (from.y - to.y) * inset,
        "stroke-width": 0.6 + 4.5 * heaviness * crowding ** 2,
        opacity: (0.3 + 0.45 * heaviness) * (hasChoice && kind === "" ? 0.4 : 1),
      });
      if (directed && (graph.edges.length <= MAX_ARROWS || kind !== "")) {
        line.setAttribute("marker-end", "url(#arrow)");
      }
      lines.push(line);
    }
    return lines;
  }
}

/**
 * @param {Edge} edge
 * @param {string | null} label
 */
function touches(edge, label) {
  return edge.source === label || edge.target === label;
}

/**
 * What an edge is to the user's choice: across the cut, at the chosen vertex, or nothing.
 * @param {Edge} edge
 * @param {View} view
 * @param {boolean} directed
 */
export function kindOf(edge, { cut, vertex }, directed) {
  const endsInCut = cut.includes(edge.target);
  if (cut.includes(edge.source) !== endsInCut && !(directed && endsInCut)) {
    return "crossing";
  }
  return touches(edge, vertex) ? "near" : "";
}

/**
 * The chosen vertex and its neighbours.
 * @param {Overview} graph
 * @param {View} view
 */
export function nearChosen(graph, view) {
  const near = new Set([view.vertex]);
  for (const edge of graph.edges.filter((edge) => touches(edge, view.vertex))) {
    near.add(edge.source).add(edge.target);
  }
  return near;
}

/**
 * Marks a vertex's element if it is chosen, and lets a click choose it.
 * @param {Element} element
 * @param {string} label
 * @param {View} view
 * @param {Camera} camera
 * @param {Actions} actions
 */
export function makeChoosable(element, label, view, camera, actions) {
  element.classList.toggle("in-cut", view.cut.includes(label));
  element.classList.toggle("chosen", label === view.vertex && !view.cut.includes(label));
  element.addEventListener("click", (event) => {
    const act =
      event instanceof MouseEvent && event.shiftKey ? actions.toggleInCut : actions.choose;
    if (!camera.wasDragged) {
      act(label);
    }
  });
}

/**
 * @param {Disc} disc
 * @param {{view: View, colours: Map<string, string>, near: Set<string | null>}} look
 * @param {Camera} camera
 * @param {Actions} actions
 */
export function circleOf({ x, y, radius, vertex }, { view, colours, near }, camera, actions) {
  const title = svg("title", {}, `${vertex.id}: about ${number(vertex.size)}`);
  const circle = svg("circle", { cx: x, cy: y, r: radius }, title);
  circle.style.fill = vertex.group === null ? "" : (colours.get(vertex.group) ?? "");
  circle.style.strokeWidth = radius < 3 && !near.has(vertex.id) ? "0" : "";
  circle.classList.toggle("far", view.vertex !== null && !near.has(vertex.id));
  makeChoosable(circle, vertex.id, view, camera, actions);
  return circle;
}

/**
 * @param {number[]} values
 * @param {number} least The shortest length.
 */
export function extent(values, least = 1) {
  const low = values.reduce((a, b) => Math.min(a, b), Infinity);
  const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  return { middle: (low + high) / 2, length: Math.max(high - low, least) };
}
