// The search box, and its list of matches.

/** @import {Query} from "./api.js" */
/** @import {Actions} from "./panels.js" */

import { get } from "./api.js";
import { byId, caption, show } from "./dom.js";
import { vertexButton } from "./panels.js";

const TYPING_PAUSE_MILLIS = 150;

/**
 * @param {() => Query} currentScope The round and the categories to look in.
 * @param {Actions} actions
 */
export function startSearch(currentScope, actions) {
  const form = byId("search-form", HTMLFormElement);
  const box = byId("search", HTMLInputElement);
  const close = () => show("matches", []);

  /** @param {string | null} label */
  const choose = (label) => {
    box.value = "";
    box.focus();
    close();
    actions.choose(label);
  };

  /** The best match, unless the text has changed by the time that it is known. */
  async function lookUp() {
    const text = box.value;
    if (text.trim() === "") {
      close();
      return undefined;
    }
    const matches = await get("labels", { search: text, ...currentScope() }).catch(
      (error) => error,
    );
    if (box.value !== text) {
      return undefined;
    }
    if (matches instanceof Error) {
      show("matches", [caption(matches.message)]);
      return undefined;
    }

    /** @type {string[]} */
    const labels = matches.labels;
    const buttons = labels.map((label) => vertexButton(label, { ...actions, choose }));
    const none = caption(`No label in this round is like that. ${matches.reason_for_absence}`);
    show("matches", buttons.length > 0 ? buttons : [none]);
    return labels[0];
  }

  let timer = 0;
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(lookUp, TYPING_PAUSE_MILLIS);
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    clearTimeout(timer);
    const best = await lookUp();
    if (best !== undefined) {
      choose(best);
    }
  });
  form.addEventListener("keydown", (event) => {
    /** @type {HTMLElement[]} */
    const stops = [box, ...form.querySelectorAll("button")];
    const here = stops.findIndex((stop) => stop === document.activeElement);
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      stops[here + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
    } else if (event.key === "Escape") {
      box.focus();
      close();
    }
  });
  addEventListener("click", (event) => {
    if (!event.composedPath().includes(form)) {
      close();
    }
  });
}
