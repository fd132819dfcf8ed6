// Numbers, times and colours for people.

/** @import {Calendar, Estimate, Rounds} from "./api.js" */

const SIGNIFICANT_DIGITS = 3;
const SECONDS_PER_DAY = 86400;
const UNLISTED_COLOUR = "#8a93a3";

/**
 * As `hushgraph query` writes it: three significant digits, or all the whole ones.
 * @param {number} value
 */
export function number(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) {
    return value.toExponential(2).replace(".00e", "e").replace("e+", "e");
  }
  const wholeDigits = size === 0 ? 1 : Math.floor(Math.log10(size)) + 1;
  const decimals = Math.max(0, SIGNIFICANT_DIGITS - wholeDigits);

  // Only an exact half is a tie, and it goes to the even digit.
  const exact = /** @type {Intl.StringNumericLiteral} */ ((value + 0).toFixed(40));
  const format = { maximumFractionDigits: decimals, roundingMode: "halfEven" };
  return new Intl.NumberFormat("en-US", /** @type {Intl.NumberFormatOptions} */ (format)).format(
    exact,
  );
}

/** @param {Estimate} estimate */
export function plusOrMinus(estimate) {
  return estimate.stderr === null ? "" : `±${number(estimate.stderr)}`;
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export function count(amount, noun) {
  return `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

/**
 * When a round ends, in UTC or its calendar's zone, and no finer than its length needs. It is empty if rounds have no times.
 * @param {number} round
 * @param {Rounds} rounds
 */
export function endOf(round, rounds) {
  if (rounds.calendar !== null) {
    const local = localEnd(round, rounds.calendar).toISOString();
    return local.slice(0, local.includes("T00:00:00") ? 10 : 16).replace("T", " ");
  }
  const seconds = rounds.round_seconds;
  if (rounds.latest_end === null || seconds === null) {
    return "";
  }
  const millis = Date.parse(rounds.latest_end) - (rounds.latest - round) * seconds * 1000;
  const time = new Date(millis).toISOString();
  if (seconds % SECONDS_PER_DAY === 0 && time.includes("T00:00:00")) {
    return time.slice(0, 10);
  }
  return `${time.slice(0, seconds % 60 === 0 ? 16 : 19).replace("T", " ")} UTC`;
}

/**
 * What the clocks show as a round ends, held as if it were in UTC.
 * @param {number} round
 * @param {Calendar} calendar
 */
function localEnd(round, { local_start: start, months, days }) {
  const end = new Date(`${start}Z`);
  const day = end.getUTCDate();
  // Day 0 of the month after is the last day of the month that is meant.
  end.setUTCMonth(end.getUTCMonth() + round * months + 1, 0);
  end.setUTCDate(Math.min(day, end.getUTCDate()) + round * days);
  return end;
}

/** @param {string} group */
export function groupName(group) {
  return group === "" ? "not listed" : group;
}

const byName = new Intl.Collator("en", { numeric: true }).compare;

/**
 * The group of the vertices that are not listed goes last.
 * @param {string} a
 * @param {string} b
 */
export function inGroupOrder(a, b) {
  return Number(a === "") - Number(b === "") || byName(a, b);
}

/**
 * Spreads the groups around the colour wheel. Neighbouring hues differ in lightness too.
 * @param {string[]} groups
 */
export function coloursOf(groups) {
  const listed = groups.filter((group) => group !== "");
  const colours = new Map([["", UNLISTED_COLOUR]]);
  for (const [index, group] of listed.entries()) {
    const hue = (210 + (360 * index) / listed.length) % 360;
    colours.set(group, `hsl(${hue} 70% ${index % 2 === 0 ? 42 : 62}%)`);
  }
  return colours;
}
