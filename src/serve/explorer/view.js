// What the user is looking at. It lives in the page's address, so a link shows the same thing.

/**
 * @typedef {object} View
 * @property {number | null} round With none, the page follows the latest.
 * @property {string | null} vertex
 * @property {string[]} cut
 * @property {string | null} category As the API takes it. With none, all are added up.
 * @property {string | null} level The level whose groups are shown, in place of the vertices.
 * @property {boolean} isNetwork Whether a graph that has places is drawn without them.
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
    level: query.get("level"),
    isNetwork: query.has("network"),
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

  if (view.level !== null) {
    query.set("level", view.level);
  }
  if (view.isNetwork) {
    query.set("network", "");
  }

  const address = query.size === 0 ? location.pathname : `?${query}`;
  const old = readView();
  const isNewCut = JSON.stringify(old.cut) !== JSON.stringify(view.cut);
  const isNewPicture =
    old.category !== view.category || old.level !== view.level || old.isNetwork !== view.isNetwork;
  if (old.vertex !== view.vertex || isNewPicture || isNewCut) {
    history.pushState(null, "", address);
  } else if (old.round !== view.round) {
    history.replaceState(null, "", address);
  }
}
