// The selector of categories, with a list for each field.

/** @import {Overview} from "./api.js" */

import { byId, caption, html, isolated } from "./dom.js";

/** What the lists were last made from, so that an open one is not made again. */
let shown = "";

/**
 * The values are those of the round that is shown, and whichever is chosen.
 * @param {Overview} graph
 * @param {(category: string | null) => void} choose
 */
export function showCategories({ by = [], categories = [], category: chosen = [] }, choose) {
  const inOrder = new Intl.Collator("en", { numeric: true }).compare;
  const lists = by.map((_, field) => {
    const values = [...categories, chosen].map((category) => category[field]);
    return [...new Set(values)].filter((value) => value !== null).sort(inOrder);
  });
  const section = byId("categories", HTMLElement);
  const state = JSON.stringify([by, lists, chosen]);
  if (state === shown) {
    return;
  }
  shown = state;

  const fields = by.map((name, field) => {
    const values = [null, ...lists[field]];
    const select = document.createElement("select");
    select.append(...values.map((value) => new Option(nameOf(value))));
    select.selectedIndex = values.indexOf(chosen[field]);
    select.addEventListener("change", () => {
      const next = chosen.with(field, values[select.selectedIndex]);
      choose(next.every((value) => value === null) ? null : JSON.stringify(next));
    });
    return html("label", {}, isolated(name), select);
  });
  const sums = caption(
    "Categories are added up, and one that is too light to appear adds nothing.",
  );

  const focused = [...section.querySelectorAll("select")].findIndex(
    (select) => select === document.activeElement,
  );
  section.replaceChildren(...fields, ...(chosen.includes(null) ? [sums] : []));
  section.hidden = by.length === 0;
  section.querySelectorAll("select")[focused]?.focus({ preventScroll: true });
}

/** @param {string | null} value */
function nameOf(value) {
  if (value === null) {
    return "(all)";
  }
  return value === "" ? "(missing)" : value;
}
