// What the user is looking at. It lives in the page's address, so a link shows the same thing.

/**
 * @typedef {object} View
 * @property {number | null} round With none, the page follows the latest.
 * @property {string | null} vertex
 * @property {string[]} cut
 * @property {string | null} category As the API takes it. With none, all are added up.
 */

/** @returns {View} */
export function readView() {
  const query = new URLSearchParams(location.search);
  const round = Number(query.get("round"));
  return {
    round: Number.isSafeInteger(round) && round > 0 ? round : null,
    vertex: query.get("vertex"),
    cut: [...new Set(query.getAll("cut"))],
    category: query.get("category"),
  };
}

/**
 * The browser's back button undoes a choice, but not each step of the slider.
 * @param {View} view
 */
export function writeView(view) {
  const query = new URLSearchParams();
  if (view.round !== null) {
    query.set("round", String(view.round));
  }
  if (view.vertex !== null) {
    query.set("vertex", view.vertex);
  }
  for (const label of view.cut) {
    query.append("cut", label);
  }

  if (view.category !== null) {
    query.set("category", view.category);
  }

  const address = query.size === 0 ? location.pathname : `?${query}`;
  const old = readView();
  const isNewCut = JSON.stringify(old.cut) !== JSON.stringify(view.cut);
  if (old.vertex !== view.vertex || old.category !== view.category || isNewCut) {
    history.pushState(null, "", address);
  } else if (old.round !== view.round) {
    history.replaceState(null, "", address);
  }
}
