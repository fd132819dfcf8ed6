// The flows between groups, as a heat map.

/** @import {Edge} from "./api.js" */
/** @import {Child} from "./dom.js" */
import { caption, html, isolated, table } from "./dom.js";
import { groupName, inGroupOrder, number, plusOrMinus } from "./words.js";

/** Of more groups than this, the table has the busiest. */
const MAX_GROUPS_ACROSS = 24;

/**
 * @param {string} group
 * @param {Map<string, string>} colours
 */
export function groupKey(group, colours) {
  const dot = html("span", { class: "dot" });
  dot.style.background = colours.get(group) ?? "";
  return html("span", {}, ...(colours.has(group) ? [dot] : []), isolated(groupName(group)));
}

/**
 * @param {Edge[]} pairs
 * @param {string | undefined} level
 * @param {Map<string, string>} colours
 * @param {boolean} directed
 * @returns {Child[]}
 */
export function heatMap(pairs, level, colours, directed) {
  if (pairs.length === 0) {
    return [];
  }
  const ranked = busiestFirst(pairs);
  const groups = ranked.slice(0, MAX_GROUPS_ACROSS).sort(inGroupOrder);
  const byEnds = new Map(pairs.map((pair) => [JSON.stringify([pair.source, pair.target]), pair]));
  // A pair that is watched may be too light to be listed.
  /** @type {(source: string, target: string) => Edge | undefined} */
  const between = (source, target) =>
    byEnds.get(JSON.stringify([source, target])) ??
    (directed ? undefined : byEnds.get(JSON.stringify([target, source])));

  const rows = groups.map((source) => [groupKey(source, colours), ...groups.map(() => "–")]);
  const grid = table(
    [directed ? "From, to" : "", ...groups.map((group) => isolated(groupName(group)))],
    rows,
  );
  const largest = pairs.reduce((most, { weight }) => Math.max(most, weight), 1e-9);
  for (const [row, source] of groups.entries()) {
    for (const [column, target] of groups.entries()) {
      const pair = between(source, target);
      const cell = grid.querySelector("tbody")?.rows[row].cells[column + 1];
      if (pair && cell) {
        const percent = 55 * Math.sqrt(Math.max(0, pair.weight) / largest);
        cell.textContent = number(pair.weight);
        cell.title = plusOrMinus(pair);
        cell.style.background = `color-mix(in srgb, var(--accent) ${percent}%, transparent)`;
      }
    }
  }

  const errors = pairs.map((pair) => pair.stderr ?? 0).toSorted((a, b) => a - b);
  const range = [...new Set([errors[0], errors[errors.length - 1]].map(number))].join(" to ");
  const part =
    ranked.length > groups.length
      ? `The ${groups.length} busiest of ${number(ranked.length)} groups. `
      : "";
  const gaps = grid.textContent?.includes("–")
    ? " A dash is a pair that is too light to be published."
    : "";
  const byLevel = level === undefined || level === "group" ? [] : [", by ", isolated(level)];
  return [
    html("h2", {}, "Flows between groups", ...byLevel),
    grid,
    caption(
      `${part}Each flow has a standard error of ${range}, so a small one can be negative.${gaps}`,
    ),
  ];
}

/** @param {Edge[]} pairs */
function busiestFirst(pairs) {
  /** @type {Map<string, number>} */
  const totals = new Map();
  for (const { source, target, weight } of pairs) {
    for (const group of [source, target]) {
      totals.set(group, (totals.get(group) ?? 0) + weight);
    }
  }
  return [...totals].sort(([, a], [, b]) => b - a).map(([group]) => group);
}
