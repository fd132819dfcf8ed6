// The switch between the vertices and each level of groups, and that between the map and the network.

/** @import {Overview} from "./api.js" */
/** @import {View} from "./view.js" */
import { byId } from "./dom.js";

const select = byId("level", HTMLSelectElement);
const networkBox = byId("as-network", HTMLInputElement);

/** @param {(changes: Partial<View>) => void} change */
export function startSwitches(change) {
  select.addEventListener("change", () => {
    const level = select.selectedIndex === 0 ? null : select.value;
    change({ level, vertex: null, cut: [] });
  });
  networkBox.addEventListener("change", () => change({ isNetwork: networkBox.checked }));
}

/**
 * @param {Overview} graph
 * @param {View} view
 * @param {boolean} canBeMap
 */
export function showSwitches({ levels = [] }, view, canBeMap) {
  // An open list must not be made again.
  if (select.length !== levels.length + 1) {
    select.replaceChildren(
      new Option("(vertices)"),
      ...levels.map((name) => new Option(name, name)),
    );
  }
  select.selectedIndex = view.level === null ? 0 : levels.indexOf(view.level) + 1;
  networkBox.checked = view.isNetwork;
  byId("level-switch", HTMLElement).hidden = levels.length === 0;
  byId("network-switch", HTMLElement).hidden = !canBeMap;
  byId("switches", HTMLElement).hidden = levels.length === 0 && !canBeMap;
}
