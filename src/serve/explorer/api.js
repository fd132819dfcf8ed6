// Calls the JSON API. `openapi.json` describes these replies in full.

/**
 * @typedef {{weight: number, stderr: number | null}} Estimate
 * @typedef {{mean: number, stderr: number, total: number, total_stderr: number}} Mean
 * @typedef {Estimate & {source: string, target: string, measures?: Record<string, Mean>}} Edge
 * @typedef {Estimate & {id: string, kind: string, published: boolean}} Strength
 * @typedef {number[]} Position A longitude and a latitude.
 * @typedef {{type: "Polygon", coordinates: Position[][]} | {type: "MultiPolygon", coordinates: Position[][][]}} Geometry
 * @typedef {{properties: {vertex: string}, geometry: Geometry}} Zone
 * @typedef {{address: string, credit: string | null}} Tiles
 * @typedef {{id: string, group: string | null, size: number, position?: Position, cell?: Geometry}} Vertex
 * @typedef {{timezone: string, local_start: string, months: number, days: number}} Calendar
 *
 * @typedef {object} Rounds
 * @property {string | null} stream
 * @property {number} first
 * @property {number} latest
 * @property {string | null} latest_end
 * @property {number | null} round_seconds
 * @property {Calendar | null} calendar
 * @property {number | null} window
 * @property {boolean} directed
 * @property {{epsilon: number, delta: number, words: string} | null} guarantee
 * @property {string} caveat
 * @property {Tiles} [tiles]
 * @property {"file" | "topic" | "topic_out_of_reach"} source
 *
 * @typedef {object} Overview
 * @property {number} round
 * @property {number} first_round
 * @property {string | null} [period]
 * @property {number} edge_count
 * @property {Edge[]} edges
 * @property {Vertex[]} vertices
 * @property {Edge[]} group_edges
 * @property {string[]} [levels]
 * @property {true} [has_zones]
 * @property {string[]} [by]
 * @property {string[][]} [categories]
 * @property {(string | null)[]} [category]
 *
 * @typedef {object} CutParts
 * @property {number} low
 * @property {number | null} high
 * @property {Estimate} published
 * @property {Estimate} background
 * @property {boolean} is_well_known
 * @property {boolean} is_bounded
 * @property {boolean} from_groups
 *
 * @typedef {object} Answer
 * @property {Estimate & CutParts} [cut]
 * @property {Strength[]} strengths
 * @property {{name: string}[]} [measures]
 * @property {Strength[]} [strongest]
 * @property {Edge[]} heaviest
 * @property {(Edge & {id: string})[]} [neighbours]
 * @property {number} [neighbour_count]
 * @property {{reason: string, labels: {label: string, near_matches: string[]}[]}} [unknown_labels]
 *
 * @typedef {{weight: number | null, low: number | null, high: number | null}} Band
 * @typedef {Band & {round: number, in_strength?: Band}} Point
 * @typedef {{history: Point[]}} History
 * @typedef {{labels: string[], reason_for_absence: string}} Matches
 *
 * @typedef {Record<string, string | number>} Query
 */

/**
 * @param {string} route
 * @param {Query} query
 */
export function addressOf(route, query) {
  const pairs = Object.entries(query).map(([name, value]) => [name, String(value)]);
  return `api/${route}?${new URLSearchParams(pairs)}`;
}

/**
 * @template {keyof Replies} Route
 * @param {Route} route
 * @param {Query} query
 * @returns {Promise<Replies[Route]>}
 */
export async function get(route, query = {}) {
  const response = await fetch(addressOf(route, query)).catch(() => {
    throw new Error("The server does not answer.");
  });
  const body = await response.json();
  if (!response.ok) {
    throw new Error(`The server says: ${body.error}.`);
  }
  return body;
}

/**
 * @typedef {object} Replies
 * @property {Rounds} rounds
 * @property {Overview} overview
 * @property {Answer} query
 * @property {History} history
 * @property {Matches} labels
 * @property {{features: Zone[]}} zones
 */
