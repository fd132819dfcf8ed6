// Draws the graph on a map: zones or cells shaded by strength, points, and flows as curves.

/** @import {Geometry, Overview, Position, Tiles, Vertex, Zone} from "./api.js" */
/** @import {Camera} from "./camera.js" */
/** @import {Scene} from "./drawing.js" */
/** @import {Place} from "./layout.js" */
/** @import {Frame} from "./mercator.js" */
/** @import {Disc} from "./names.js" */
/** @import {Actions} from "./panels.js" */
import { byId, html, svg } from "./dom.js";
import { circleOf, extent, kindOf, makeChoosable, nearChosen } from "./drawing.js";
import { meanX, project, scaleBar, tilesFor, toPixels } from "./mercator.js";
import { names } from "./names.js";
import { number } from "./words.js";

/** @typedef {Scene & {zones: Zone[], tiles: Tiles | undefined}} MapScene */

const MARGIN = 34;
/** The map shows at least this much of the world's width: some hundreds of metres. */
const MIN_EXTENT = 1e-5;
/** More flows would hide each other. Zooming in brings out lighter ones. */
export const MAX_FLOWS = 120;
const MAX_FLOW_WIDTH = 7;
/** A shorter flow would be a dot, and waits for the user to zoom in. */
const MIN_FLOW_PIXELS = 8;
/** Of the strongest point, which grows as the user zooms in. */
const [MIN_RADIUS, MAX_RADIUS] = [6, 12];
/** How far a curve bends to the right of its way, as a share of its length. */
const BEND = 0.18;
/** The opacity of each class of strength. */
const SHADES = [0.1, 0.24, 0.4, 0.58, 0.8];

/** @param {Overview} graph */
export function hasPlaces(graph) {
  return graph.has_zones === true || graph.vertices.some((vertex) => vertex.position);
}

export class FlowMap {
  #element = byId("drawing", SVGSVGElement);
  #tiles = svg("g", { id: "tiles" });
  /** They are many, so they are made once for a scene, and the camera only moves them. */
  #areas = svg("g", { id: "areas" });
  /** @type {Set<string>} */
  #shaded = new Set();
  /** @type {string | undefined} */
  #lastChosen;
  /** @type {MapScene | null} */
  #scene = null;
  /**
   * The corners of all that has been shown, so that the map holds still between rounds.
   * @type {Place[]}
   */
  #corners = [];
  /** The largest weights so far, so that lighter rounds look lighter. */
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

  /** For a graph of other vertices, in the same part of the world. */
  forget() {
    this.#largest = { weight: 0, size: 0 };
  }

  /** @param {MapScene} scene */
  show(scene) {
    const { graph, zones } = scene;
    const shapes = new Map(zones.map((zone) => [zone.properties.vertex, zone.geometry]));
    for (const { id, cell } of graph.vertices) {
      if (cell) {
        shapes.set(id, cell);
      }
    }
    const placed = graph.vertices.filter((vertex) => vertex.position);
    const labels = new Set(placed.map(({ id }) => id));
    const flows = graph.edges.filter(
      ({ source, target }) => source !== target && labels.has(source) && labels.has(target),
    );

    this.#scene = { ...scene, graph: { ...graph, vertices: placed, edges: flows } };
    this.#shaded = new Set(shapes.keys());
    this.#largest.weight = Math.max(this.#largest.weight, flows[0]?.weight ?? 0);
    this.#largest.size = placed.reduce(
      (most, { size }) => Math.max(most, size),
      this.#largest.size,
    );
    this.#takeIn([...placed.map(positionOf), ...[...shapes.values()].flatMap(ringsOf).flat()]);
    this.#areas.replaceChildren(...this.#paths(shapes, this.#scene));
    this.#bringIntoSight(placed.find(({ id }) => id === scene.view.vertex));
    this.draw();
  }

  draw() {
    if (!this.#scene) {
      return;
    }
    const { graph, view, tiles } = this.#scene;
    const frame = this.#frame();
    const discs = this.#discsOf(graph, frame);
    const near = nearChosen(graph, view);
    // A cell's text tells nobody where it is.
    const named = [...discs].filter(([id, { vertex }]) => !vertex.cell || id === view.vertex);

    const origin = toPixels(this.#corners[0], frame);
    this.#areas.setAttribute(
      "transform",
      `translate(${origin.x} ${origin.y}) scale(${frame.scale * MIN_EXTENT})`,
    );
    this.#tiles.replaceChildren(
      ...(tiles ? tilesFor(tiles, frame, [...this.#tiles.children]) : []),
    );
    if (!this.#areas.isConnected) {
      this.#element.replaceChildren(this.#tiles, this.#areas, svg("g", {}));
    }
    this.#element.lastElementChild?.replaceChildren(
      ...this.#flows(this.#scene, discs, frame),
      ...this.#points(this.#scene, discs, near),
      ...names(new Map(named), view, near, frame),
      scaleBar(frame),
    );
  }

  /** What the shades and the widths mean. */
  legend() {
    const { size, weight } = this.#largest;
    const shades = SHADES.map((opacity, index) => {
      const swatch = html("span", { class: "swatch" });
      swatch.style.opacity = String(opacity);
      return html("span", {}, swatch, `up to ${number(size * ((index + 1) / SHADES.length) ** 2)}`);
    });
    const widths = [1, 0.25].map((share) => {
      const swatch = html("span", { class: "swatch flow" });
      swatch.style.height = `${flowWidth(share)}px`;
      return html("span", {}, swatch, number(weight * share));
    });
    const ofVertices = this.#scene?.directed ? "Strength, out and in" : "Strength";
    const strength = this.#scene?.view.level ? "Ends of flows, those within it too" : ofVertices;
    return [
      ...(this.#shaded.size > 0 && size > 0
        ? [html("p", {}, html("b", {}, strength), ...shades)]
        : []),
      ...(weight > 0 ? [html("p", {}, html("b", {}, "Flow"), ...widths)] : []),
    ];
  }

  /**
   * A vertex may be chosen by its name, while the user looks at another part of the map.
   * @param {Vertex | undefined} chosen
   */
  #bringIntoSight(chosen) {
    if (chosen && chosen.id !== this.#lastChosen) {
      const frame = this.#frame();
      const place = toPixels(project(positionOf(chosen), this.#middle().x), frame);
      if (!isInSight(place, frame)) {
        this.#camera.x += frame.width / 2 - place.x;
        this.#camera.y += frame.height / 2 - place.y;
      }
    }
    this.#lastChosen = chosen?.id;
  }

  /** @param {Position[]} positions */
  #takeIn(positions) {
    const near = this.#corners.length > 0 ? this.#middle().x : meanX(positions);
    const places = [...this.#corners, ...positions.map((position) => project(position, near))];
    const across = extent(
      places.map(({ x }) => x),
      MIN_EXTENT,
    );
    const down = extent(
      places.map(({ y }) => y),
      MIN_EXTENT,
    );
    this.#corners = [-0.5, 0.5].map((side) => ({
      x: across.middle + side * across.length,
      y: down.middle + side * down.length,
    }));
  }

  #middle() {
    const [first, last] = this.#corners;
    return { x: (first.x + last.x) / 2, y: (first.y + last.y) / 2 };
  }

  /** @returns {Frame} */
  #frame() {
    const { width, height } = this.#element.getBoundingClientRect();
    const [first, last] = this.#corners;
    const fitted = Math.min(
      (width - 2 * MARGIN) / (last.x - first.x),
      (height - 2 * MARGIN) / (last.y - first.y),
    );
    const scale = Math.max(fitted, 100) * this.#camera.zoom;
    const { x, y } = this.#middle();
    return {
      middle: { x: x - this.#camera.x / scale, y: y - this.#camera.y / scale },
      scale,
      width,
      height,
    };
  }

  /**
   * They are measured from the map's corner, since a browser draws with few digits.
   * @param {Map<string, Geometry>} shapes
   * @param {MapScene} scene
   */
  #paths(shapes, { graph, view }) {
    const sizes = new Map(graph.vertices.map(({ id, size }) => [id, size]));
    const [origin] = this.#corners;
    /** @param {Position[]} ring */
    const outline = (ring) => {
      const near = project(ring[0], this.#middle().x).x;
      const places = ring.map((position) => project(position, near));
      return `M${places.map(({ x, y }) => `${((x - origin.x) / MIN_EXTENT).toFixed(3)} ${((y - origin.y) / MIN_EXTENT).toFixed(3)}`).join(" ")}z`;
    };

    const paths = [...shapes].map(([id, shape]) => {
      const size = sizes.get(id) ?? 0;
      const shade =
        Math.ceil(SHADES.length * Math.sqrt(Math.max(0, size) / (this.#largest.size || 1))) - 1;
      const title = svg("title", {}, size > 0 ? `${id}: about ${number(size)}` : id);
      const path = svg(
        "path",
        { d: ringsOf(shape).map(outline).join(""), "fill-opacity": SHADES[shade] ?? 0 },
        title,
      );
      makeChoosable(path, id, view, this.#camera, this.#actions);
      return path;
    });
    // No neighbour may cover the border of one that is chosen.
    return paths.sort((a, b) => a.classList.length - b.classList.length);
  }

  /**
   * @param {Overview} graph
   * @param {Frame} frame
   */
  #discsOf(graph, frame) {
    const near = this.#middle().x;
    const largest = Math.min(MAX_RADIUS, MIN_RADIUS * this.#camera.zoom ** 0.25);
    /** @type {Map<string, Disc>} */
    const discs = new Map();
    for (const vertex of graph.vertices) {
      const share = Math.max(0, vertex.size) / (this.#largest.size || 1);
      const radius = this.#shaded.has(vertex.id) ? 0 : largest * (0.35 + 0.65 * Math.sqrt(share));
      discs.set(vertex.id, {
        ...toPixels(project(positionOf(vertex), near), frame),
        radius,
        vertex,
      });
    }
    return discs;
  }

  /**
   * The heaviest that have an end in sight, and all of those that the user has picked out.
   * @param {MapScene} scene
   * @param {Map<string, Disc>} discs
   * @param {Frame} frame
   */
  #flows({ graph, view, directed }, discs, frame) {
    const hasChoice = view.vertex !== null || view.cut.length > 0;

    const flows = [];
    for (const edge of graph.edges) {
      const from = discs.get(edge.source);
      const to = discs.get(edge.target);
      if (!from || !to || Math.hypot(to.x - from.x, to.y - from.y) < MIN_FLOW_PIXELS) {
        continue;
      }
      const kind = kindOf(edge, view, directed);
      const hasRoom = flows.length < MAX_FLOWS && (isInSight(from, frame) || isInSight(to, frame));
      if (kind !== "" || hasRoom) {
        const flow = curve(from, to, edge.weight / this.#largest.weight, directed);
        flow.classList.toggle("far", hasChoice && kind === "");
        flows.push(flow);
      }
    }
    return flows.reverse();
  }

  /**
   * @param {MapScene} scene
   * @param {Map<string, Disc>} discs
   * @param {Set<string | null>} near
   */
  #points({ view, colours }, discs, near) {
    const points = [...discs.values()]
      .filter(({ radius }) => radius > 0)
      .sort((a, b) => b.radius - a.radius);
    return points.map((disc) =>
      circleOf(disc, { view, colours, near }, this.#camera, this.#actions),
    );
  }
}

/**
 * @param {Place} place
 * @param {Frame} frame
 */
function isInSight({ x, y }, { width, height }) {
  return x > 0 && x < width && y > 0 && y < height;
}

/** @param {Vertex} vertex */
function positionOf(vertex) {
  return vertex.position ?? [0, 0];
}

/** @param {Geometry} shape */
function ringsOf(shape) {
  return shape.type === "Polygon" ? shape.coordinates : shape.coordinates.flat();
}

/** @param {number} share Of the heaviest flow. */
function flowWidth(share) {
  return 0.6 + (MAX_FLOW_WIDTH - 0.6) * Math.max(0, share);
}

/**
 * It bends to the right of its way, so the two directions of a pair lie apart.
 * @param {Disc} from
 * @param {Disc} to
 * @param {number} share
 * @param {boolean} directed
 */
function curve(from, to, share, directed) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const width = Math.min(flowWidth(share), 0.6 + length / 6);
  const bend = {
    x: (from.x + to.x) / 2 - BEND * (to.y - from.y),
    y: (from.y + to.y) / 2 + BEND * (to.x - from.x),
  };
  const lastLeg = Math.hypot(to.x - bend.x, to.y - bend.y) || 1;
  const way = { x: (to.x - bend.x) / lastLeg, y: (to.y - bend.y) / lastLeg };
  /** @type {(back: number, aside?: number) => string} */
  const beforeEnd = (back, aside = 0) =>
    `${to.x - back * way.x - aside * way.y} ${to.y - back * way.y + aside * way.x}`;

  const gap = Math.min(to.radius + 1, length / 6);
  const head = directed ? Math.min(5 + 1.6 * width, length / 3) : 0;
  const line = svg("path", {
    d: `M${from.x} ${from.y}Q${bend.x} ${bend.y} ${beforeEnd(gap + head)}`,
    "stroke-width": width,
  });

  const flow = svg("g", { class: "flow", opacity: 0.3 + 0.6 * Math.max(0, share) }, line);
  if (directed) {
    flow.append(
      svg("path", {
        class: "head",
        d: `M${beforeEnd(gap)}L${beforeEnd(gap + head, head / 2)}L${beforeEnd(gap + head, -head / 2)}z`,
      }),
    );
  }
  return flow;
}
