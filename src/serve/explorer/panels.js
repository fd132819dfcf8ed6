// What each panel beside and below the drawing holds.

/** @import {Answer, Edge, Estimate, Point, Rounds, Strength} from "./api.js" */
/** @import {Child} from "./dom.js" */
/** @import {View} from "./view.js" */

import { chart } from "./chart.js";
import { button, caption, html, isolated, table } from "./dom.js";
import { count, number, plusOrMinus } from "./words.js";

/**
 * @typedef {object} Actions
 * @property {(label: string | null) => void} choose
 * @property {(label: string) => void} toggleInCut
 * @property {() => void} clearCut
 *
 * @typedef {object} Context
 * @property {View} view
 * @property {number} round
 * @property {Rounds} rounds
 * @property {Actions} actions
 */

/**
 * @param {string} label
 * @param {Actions} actions
 */
export function vertexButton(label, actions) {
  return button({ class: "label" }, () => actions.choose(label), isolated(label));
}

/** @param {Estimate} estimate */
function withError(estimate) {
  return html("span", {}, `${number(estimate.weight)} `, html("small", {}, plusOrMinus(estimate)));
}

/**
 * @param {Edge} edge
 * @param {Answer} answer
 */
function meanCells(edge, { measures = [] }) {
  return measures.map(({ name }) => {
    const mean = edge.measures?.[name];
    return mean ? withError({ weight: mean.mean, stderr: mean.stderr }) : "";
  });
}

/** @param {Answer} answer */
function meanHeadings({ measures = [] }) {
  return measures.map(({ name }) => html("span", {}, "Mean ", isolated(name)));
}

/** @param {Strength} strength */
function kindOf(strength) {
  const kind = strength.kind.replace("_", "-");
  return strength.published ? kind : `${kind}, from published edges only`;
}

/**
 * @param {Answer} answer
 * @param {Context} context
 * @returns {Child[]}
 */
export function leaders(answer, { rounds, actions }) {
  /** @param {Strength} strength */
  const vertexRow = (strength) => {
    const side = rounds.directed ? ` ${strength.kind.split("_")[0]}` : "";
    return [html("span", {}, vertexButton(strength.id, actions), side), withError(strength)];
  };
  /** @param {Edge} edge */
  const edgeRow = (edge) => {
    const link = rounds.directed ? " → " : " – ";
    const ends = [vertexButton(edge.source, actions), link, vertexButton(edge.target, actions)];
    return [html("span", {}, ...ends), withError(edge), ...meanCells(edge, answer)];
  };

  const parts = [];
  if (answer.strongest?.length) {
    parts.push(table(["Strongest vertices", "Strength"], answer.strongest.map(vertexRow)));
  }
  if (answer.heaviest.length > 0) {
    const headings = ["Heaviest edges", "Weight", ...meanHeadings(answer)];
    parts.push(table(headings, answer.heaviest.map(edgeRow)));
  }
  if (parts.length === 0) {
    return [];
  }
  const hint = "A vertex's strength is the weight of all its edges. Choose one to see more.";
  return [html("h2", {}, "At a glance"), ...parts, caption(hint)];
}

/**
 * @param {string} label
 * @param {Answer} answer
 * @param {Point[] | null} history
 * @param {Context} context
 * @returns {Child[]}
 */
export function vertex(label, answer, history, context) {
  const { view, actions } = context;
  const toggle = view.cut.includes(label) ? "Take out of the cut" : "Add to the cut";
  const buttons = html(
    "div",
    { class: "buttons" },
    button({}, () => actions.toggleInCut(label), toggle),
    button({}, () => actions.choose(null), "Close"),
  );
  /** @param {Strength} strength */
  const figure = (strength) => {
    const kind = html("p", { class: "kind" }, kindOf(strength));
    return html("div", {}, kind, html("p", { class: "figure" }, withError(strength)));
  };

  return [
    html("h2", {}, isolated(label)),
    ...(answer.unknown_labels ? absence(answer, actions) : answer.strengths.map(figure)),
    buttons,
    ...strengthHistory(history, context),
    ...neighbours(label, answer, context),
  ];
}

/**
 * @param {Answer} answer
 * @param {Actions} actions
 */
function absence({ unknown_labels: unknown }, actions) {
  const parts = [];
  for (const { label, near_matches: matches } of unknown?.labels ?? []) {
    const near = matches.flatMap((match) => [" ", vertexButton(match, actions)]);
    const words =
      near.length > 0 ? " is not in this round. Near matches:" : " is not in this round.";
    parts.push(html("p", {}, isolated(label), words, ...near));
  }
  return unknown ? [...parts, caption(unknown.reason)] : [];
}

/**
 * @param {Point[] | null} history
 * @param {Context} context
 */
function strengthHistory(history, { round, rounds }) {
  if (history === null) {
    return [];
  }
  const band = caption("The band reaches two standard errors each way.");
  if (!rounds.directed) {
    return [html("h3", {}, "Strength over time"), chart(history, round, rounds), band];
  }
  const incoming = history.map((point) => ({ ...point, ...point.in_strength }));
  return [
    html("h3", {}, "Out-strength over time"),
    chart(history, round, rounds),
    html("h3", {}, "In-strength over time"),
    chart(incoming, round, rounds),
    band,
  ];
}

/**
 * @param {string} label
 * @param {Answer} answer
 * @param {Context} context
 */
function neighbours(label, answer, { rounds, actions }) {
  const listed = answer.neighbours ?? [];
  const total = answer.neighbour_count ?? 0;
  if (listed.length === 0) {
    return [caption("None of its edges is heavy enough to have been published.")];
  }
  const rows = listed.map((edge) => {
    const arrow = edge.source === label ? "→ " : "← ";
    const name = html("span", {}, rounds.directed ? arrow : "", vertexButton(edge.id, actions));
    return [name, withError(edge), ...meanCells(edge, answer)];
  });
  const heading =
    count(total, "neighbour") + (total > listed.length ? `, the heaviest ${listed.length}` : "");
  return [html("h3", {}, heading), table(["Vertex", "Weight", ...meanHeadings(answer)], rows)];
}

/**
 * @param {Answer} answer
 * @param {Point[] | null} history
 * @param {Context} context
 * @returns {Child[]}
 */
export function cut(answer, history, { view, round, rounds, actions }) {
  const { cut } = answer;
  if (!cut) {
    return [];
  }
  const chips = view.cut.map((label) => {
    const attributes = { class: "chip", "aria-label": `Take ${label} out of the cut` };
    return button(attributes, () => actions.toggleInCut(label), isolated(label), " ×");
  });

  // As in `hushgraph query`, the range leads where a "±" would claim more than is known.
  const range = number(cut.low) + (cut.high === null ? " or more" : ` to ${number(cut.high)}`);
  const lead = cut.is_well_known ? withError(cut) : range;
  const rows = [
    cut.is_well_known ? ["Range", range] : ["Best estimate", number(cut.weight)],
    ["On published edges", withError(cut.published)],
    [cut.from_groups ? "The rest, from the groups" : "Inferred", number(cut.background.weight)],
  ];
  const meaning = rounds.directed
    ? "leaving these vertices"
    : "between these vertices and all others";
  const promise = cut.is_bounded
    ? "Its range holds the truth about 19 times in 20."
    : "With negative weights, neither end of its range is a bound.";

  return [
    html("h2", {}, "Cut"),
    html(
      "div",
      { class: "buttons" },
      ...chips,
      button({ class: "label" }, actions.clearCut, "Clear"),
    ),
    html("p", { class: "figure" }, lead),
    table([], rows),
    ...(history === null ? [] : [html("h3", {}, "Over time"), chart(history, round, rounds)]),
    caption(`The weight ${meaning}. ${promise}`),
    ...absence(answer, actions),
  ];
}

/**
 * @param {Rounds} rounds
 * @returns {Child[]}
 */
export function guarantee(rounds) {
  const words =
    rounds.guarantee?.words ??
    "This file's format keeps no guarantee. It is only private if it is a saved release.";
  const span =
    rounds.window === null
      ? []
      : [html("p", {}, `Each release covers only the last ${count(rounds.window, "round")}.`)];
  const cost = rounds.guarantee ? "Looking costs no privacy. " : "";
  return [
    html("h2", {}, "What is hidden"),
    html("p", {}, words),
    ...span,
    caption(`${cost}The number after ± is a standard error. ${rounds.caveat}`),
  ];
}
