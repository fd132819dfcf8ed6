// The explorer. Start at `render`, which makes the whole page show the current view.

/** @import {Overview, Point, Query, Rounds, Zone} from "./api.js" */
/** @import {Actions, Context} from "./panels.js" */
/** @import {View} from "./view.js" */

import { addressOf, get } from "./api.js";
import { Camera } from "./camera.js";
import { showCategories } from "./categories.js";
import { byId, html, show } from "./dom.js";
import { Drawing } from "./drawing.js";
import { groupKey, heatMap } from "./flows.js";
import { showSwitches, startSwitches } from "./levels.js";
import { FlowMap, MAX_FLOWS, hasPlaces } from "./map.js";
import * as panels from "./panels.js";
import { startSearch } from "./search.js";
import { readView, writeView } from "./view.js";
import { coloursOf, count, endOf, inGroupOrder, number } from "./words.js";

const POLL_MILLIS = 3000;
const FRAME_MILLIS = 120;
/** Playing goes through any stream in about this many frames. */
const FRAMES = 120;
const MAX_POINTS = 120;
/** A history is asked for so few points that about this many edges are read. */
const HISTORY_EDGES = 600000;
/** A live history is fetched again no more often than this. */
const HISTORY_MILLIS = 15000;
const MAX_GROUPS_IN_LEGEND = 40;
/** A pair of groups is drawn if it weighs over this many standard errors. */
const NOISE_STDERRS = 3;

const slider = byId("slider", HTMLInputElement);
const format = byId("format", HTMLSelectElement);
const playButton = byId("play", HTMLButtonElement);

let view = readView();
/** @type {Rounds | null} */
let rounds = null;
/** @type {Overview | null} */
let graph = null;
/** The round, the category and the level that it was asked for. */
let graphQuery = "";
/** The render under way, and whether the view has changed since it began. */
const rendering = { done: Promise.resolve(), isRunning: false, isStale: false };
let isPlaying = false;
let hasFailed = false;
/** @type {Map<string, {subject: string, latest: number, askedAt: number, points: Point[] | null}>} */
const histories = new Map();

/** @type {Actions} */
const actions = {
  choose: (vertex) => change({ vertex }),
  toggleInCut(label) {
    const others = view.cut.filter((other) => other !== label);
    change({ cut: others.length < view.cut.length ? others : [...others, label] });
  },
  clearCut: () => change({ cut: [] }),
};
const camera = new Camera(() => picture.draw());
const network = new Drawing(camera, actions);
const map = new FlowMap(camera, actions);
/** @type {Drawing | FlowMap} */
let picture = network;
/** @type {{level: string | null, zones: Zone[] | null}} */
const shown = { level: view.level, zones: null };

function currentRound() {
  return view.round ?? rounds?.latest ?? 1;
}

/**
 * The part of a question that picks the view's categories and level.
 * @returns {Query}
 */
function pickQuery({ category, level } = view) {
  return { ...(category === null ? {} : { category }), ...(level === null ? {} : { level }) };
}

/**
 * The same with its round.
 * @param {Context} context
 */
function scopeOf({ round, view }) {
  return { round, ...pickQuery(view) };
}

/** @param {Partial<View>} changes */
function change(changes) {
  view = { ...view, ...changes };
  showMoment();
  return refresh();
}

/** Renders one view at a time, and skips those that were passed through meanwhile. */
function refresh() {
  rendering.isStale = true;
  if (!rendering.isRunning) {
    rendering.isRunning = true;
    rendering.done = renderUntilCurrent();
  }
  return rendering.done;
}

async function renderUntilCurrent() {
  const main = document.querySelector("main");
  main?.setAttribute("aria-busy", "true");
  while (rendering.isStale) {
    rendering.isStale = false;
    if (!isPlaying) {
      writeView(view);
    }
    await render().then(() => showTrouble(null), showTrouble);
  }
  rendering.isRunning = false;
  main?.setAttribute("aria-busy", "false");
}

async function render() {
  if (rounds === null) {
    return;
  }
  /** @type {Context} */
  const context = { view, round: currentRound(), rounds, actions };
  const { round } = context;
  if (graph === null && round !== rounds.latest) {
    const latest = await get("overview", pickQuery());
    if (!hasPlaces(latest)) {
      network.prepare(latest);
    }
  }
  const query = JSON.stringify(scopeOf(context));
  if (graph === null || graphQuery !== query) {
    graph = await get("overview", scopeOf(context));
    graphQuery = query;
  }
  const zones = await zonesFor(graph, context.view);
  showCategories(graph, (category) => change({ category }));
  showMoment();
  showGraph(graph, zones, context);
  await Promise.all([showLeaders(context), showVertex(context), showCut(context)]);
}

/**
 * A level may list every pair, and those that are only noise are not drawn.
 * @param {Overview} graph
 * @returns {Overview}
 */
function withoutNoise(graph) {
  const edges = graph.edges.filter(({ weight, stderr }) => weight > NOISE_STDERRS * (stderr ?? 0));
  const ends = new Set(edges.flatMap((edge) => [edge.source, edge.target]));
  return { ...graph, edges, vertices: graph.vertices.filter(({ id }) => ends.has(id)) };
}

/**
 * Readies the picture for the vertices or a level's groups, and gives their zones.
 * @param {Overview} graph
 * @param {View} view
 */
async function zonesFor(graph, { level }) {
  if (shown.level !== level) {
    network.forget();
    map.forget();
    shown.level = level;
    shown.zones = null;
  }
  if (graph.has_zones && shown.zones === null) {
    shown.zones = (await get("zones", level === null ? {} : { level })).features;
  }
  return shown.zones ?? [];
}

/**
 * @param {Overview} whole
 * @param {Zone[]} zones
 * @param {Context} context
 */
function showGraph(whole, zones, { view, rounds }) {
  const graph = view.level === null ? whole : withoutNoise(whole);
  const groups = [...new Set(graph.vertices.flatMap((vertex) => vertex.group ?? []))].sort(
    inGroupOrder,
  );
  const ofPairs = graph.group_edges.flatMap((edge) => [edge.source, edge.target]);
  const colours = coloursOf([...new Set([...ofPairs, ...groups])].sort(inGroupOrder));

  const isMap = hasPlaces(graph) && !view.isNetwork;
  if (isMap !== (picture === map)) {
    camera.reset();
  }
  picture = isMap ? map : network;
  picture.show({ graph, view, directed: rounds.directed, colours, zones, tiles: rounds.tiles });
  showSwitches(graph, view, hasPlaces(graph));
  byId("geojson", HTMLElement).hidden = !hasPlaces(graph);

  const isShaded = isMap && (zones.length > 0 || graph.vertices.some(({ cell }) => cell));
  const hasKey = groups.length > 0 && groups.length <= MAX_GROUPS_IN_LEGEND && !isShaded;
  const keyColours = hasKey ? colours : new Map();
  show("map-legend", isMap ? map.legend() : []);
  show("legend", hasKey ? groups.map((group) => groupKey(group, colours)) : []);
  show(
    "flows",
    heatMap(graph.group_edges, view.level ?? graph.levels?.[0], keyColours, rounds.directed),
  );
  showCaptions(graph, isMap, rounds);
}

/**
 * @param {Overview} graph
 * @param {boolean} isMap
 * @param {Rounds} rounds
 */
function showCaptions(graph, isMap, rounds) {
  const why = "An edge appears only once it is heavy enough to hide each event on it.";
  const nothing = [html("h2", {}, "Nothing to draw in this round"), html("p", {}, why)];
  if (graph.round < rounds.latest) {
    nothing.push(html("p", {}, "Slide to a later round."));
  }
  show("nothing", graph.vertices.length === 0 ? nothing : []);

  const all = count(graph.edge_count, "published edge");
  const part =
    graph.edges.length < graph.edge_count
      ? `The heaviest ${number(graph.edges.length)} of ${all}`
      : all;
  const words = [`${part}.`];
  if (isMap) {
    const unplaced = graph.vertices.filter(({ position }) => !position).map(({ id }) => id);
    words.push(`The map draws the ${MAX_FLOWS} heaviest in sight, so zoom in for more.`);
    if (unplaced.length > 0) {
      words.push(
        `It has no place for ${count(unplaced.length, "label")}, such as “${unplaced[0]}”.`,
      );
    }
  }
  words.push("Click a vertex to see it, or shift-click to add it to a cut.");
  if (isMap && rounds.tiles?.credit) {
    words.push(`Tiles: ${rounds.tiles.credit}`);
  }
  show("drawn", graph.vertices.length === 0 ? [] : [words.join(" ")]);
}

/** @param {Context} context */
async function showLeaders(context) {
  if (context.view.vertex !== null) {
    return show("leaders", []);
  }
  // A group's strength leaves out the flows within it, which are most of them.
  const strongest = context.view.level === null ? 8 : 0;
  const answer = await get("query", { ...scopeOf(context), strongest, top: 8 });
  show("leaders", panels.leaders(answer, context));
}

/** @param {Context} context */
async function showVertex(context) {
  const label = context.view.vertex;
  if (label === null) {
    return show("vertex", []);
  }
  const answer = await get("query", {
    ...scopeOf(context),
    strength: label,
    neighbours: label,
    limit: 200,
  });
  const history = historyFor("vertex", { strength: label }, context.rounds);
  show("vertex", panels.vertex(label, answer, history, context));
  // The button that was pressed may be gone, and the keyboard's place with it.
  if (document.activeElement === document.body && navigator.userActivation.hasBeenActive) {
    byId("vertex", HTMLElement).querySelector("button")?.focus({ preventScroll: true });
  }
}

/** @param {Context} context */
async function showCut(context) {
  if (context.view.cut.length === 0) {
    return show("cut", []);
  }
  const cut = JSON.stringify(context.view.cut);
  const answer = await get("query", { ...scopeOf(context), cut });
  show("cut", panels.cut(answer, historyFor("cut", { cut }, context.rounds), context));
}

/**
 * A panel's history, or null until it has come. It may take long, so no render waits for it.
 * @param {string} panel
 * @param {Query} query
 * @param {Rounds} rounds
 */
function historyFor(panel, query, rounds) {
  const picked = { ...query, ...pickQuery() };
  const subject = JSON.stringify(picked);
  const old = histories.get(panel);
  const known = old?.subject === subject ? old : undefined;
  const isOld =
    known && known.latest !== rounds.latest && Date.now() - known.askedAt > HISTORY_MILLIS;
  if (rounds.first === rounds.latest || (known && !isOld)) {
    return known?.points ?? null;
  }

  const entry = {
    subject,
    latest: rounds.latest,
    askedAt: Date.now(),
    points: known?.points ?? null,
  };
  histories.set(panel, entry);
  const affordable = Math.floor(HISTORY_EDGES / Math.max(1, graph?.edge_count ?? 1));
  const points = Math.max(2, Math.min(MAX_POINTS, affordable));
  get("history", { ...picked, points }).then((reply) => {
    entry.points = reply.history;
    refresh();
  }, showTrouble);
  return entry.points;
}

function showMoment() {
  if (rounds === null) {
    return;
  }
  const round = currentRound();
  const end = endOf(round, rounds);
  const period = graph?.round === round ? graph.period : null;
  const when = period ? `: ${period}` : end && `, up to ${end}`;
  const words = `Round ${number(round)}${when}`;
  Object.assign(slider, { min: rounds.first, max: rounds.latest, value: round });
  slider.setAttribute("aria-valuetext", words);
  byId("moment", HTMLElement).textContent = words;
  byId("timeline", HTMLElement).hidden =
    rounds.first === rounds.latest && rounds.source === "file" && !end;
  playButton.disabled = rounds.first === rounds.latest;

  const chosen = rounds.guarantee ? format.value : "json";
  // A format that holds one graph must be told that it is the sum of the categories.
  /** @type {Query} */
  const shownCategories = graph?.by ? { category: view.category ?? "*" } : {};
  const query = { round, format: chosen, ...pickQuery(), ...shownCategories };
  byId("download", HTMLAnchorElement).href = addressOf("graph", query);
}

/** @param {Rounds} rounds */
function showStream(rounds) {
  const { guarantee } = rounds;
  const name = rounds.stream || (guarantee ? "A private graph" : "A saved graph");
  document.title = `${name} · hushgraph`;
  byId("stream", HTMLElement).textContent = name;
  byId("budget", HTMLElement).textContent = guarantee
    ? `private at ε = ${guarantee.epsilon}, δ = ${guarantee.delta.toExponential()}`
    : "";
  format.hidden = !guarantee;
  show("guarantee", panels.guarantee(rounds));
}

/** @param {Error | null} error */
function showTrouble(error) {
  hasFailed = error !== null;
  const outage = "The server cannot reach the topic just now, so this may not be the latest round.";
  const words = error?.message ?? (rounds?.source === "topic_out_of_reach" ? outage : "");
  show("trouble", words ? [words] : []);
}

async function poll() {
  try {
    const old = rounds;
    rounds = await get("rounds");
    if (hasFailed || JSON.stringify(old) !== JSON.stringify(rounds)) {
      showStream(rounds);
      await change({});
    }
  } catch (error) {
    showTrouble(/** @type {Error} */ (error));
  }
  byId("stage", HTMLElement).hidden = rounds === null;
  if (rounds?.source !== "file") {
    setTimeout(poll, POLL_MILLIS);
  }
}

async function play() {
  isPlaying = !isPlaying;
  if (!isPlaying || rounds === null) {
    return;
  }
  playButton.textContent = "Pause";
  const step = Math.ceil((rounds.latest - rounds.first) / FRAMES);
  let round = view.round ?? rounds.first;
  while (isPlaying && round < rounds.latest) {
    await Promise.all([change({ round }), new Promise((done) => setTimeout(done, FRAME_MILLIS))]);
    round += step;
  }

  const hasReachedEnd = isPlaying;
  isPlaying = false;
  playButton.textContent = "Play";
  await change(hasReachedEnd ? { round: null } : {});
}

slider.addEventListener("input", () => {
  isPlaying = false;
  const round = slider.valueAsNumber;
  change({ round: round === rounds?.latest ? null : round });
});
format.addEventListener("change", showMoment);
playButton.addEventListener("click", play);
addEventListener("popstate", () => change(readView()));
startSwitches(change);
startSearch(() => ({ round: currentRound(), ...pickQuery() }), actions);
poll();
