// The keyboard. A control names its own key in aria-keyshortcuts, and the list of keys is made from those.
// No key may mean something else in the window of edge preview.

import { $, fillRows, find } from "./dom.js";
import { ARROWS, perAxis } from "./geometry.js";
import { pan, turn, zoomTo } from "./navigation.js";
import { params } from "./params.js";

/** @import { Row } from "./dom.js" */

/** @type {Record<string, number>} */
const ZOOMS = { "+": 1.25, "=": 1.25, "-": 0.8 };
const PAN_STEP = 0.1;
/** @type {Record<string, string>} */
const SYNONYMS = { " ": "Space", "?": "H", r: "0" };
const dialog = find("#keys", HTMLDialogElement);
/** @type {NodeListOf<HTMLElement>} */
const controls = document.querySelectorAll("[aria-keyshortcuts]");
const shortcuts = [...controls].map((control) => {
  const [key, meaning] = [control.getAttribute("aria-keyshortcuts") ?? "", control.title];
  control.title += ` (${key})`;
  return { control, key, meaning };
});
shortcuts.sort((first, second) => first.key.length - second.key.length || first.key.localeCompare(second.key));
const available = () => shortcuts.filter(({ control }) => !control.closest("[hidden]"));
/** @param {string} key */
const shortcutFor = (key) => available().find((each) => each.key === key);

/**
 * A control that was clicked has the focus too, but its user did not put it there to work it by keys.
 * @type {Set<EventTarget | null | undefined>}
 */
const clicked = new Set();

/**
 * Whether the control in focus has a use of its own for the key.
 * @param {KeyboardEvent} event
 */
function isTaken({ key, target }) {
  if (!(target instanceof Element)) return false;
  if (target.closest("[type=text], form, dialog")) return true;
  if (key in ARROWS) return target.matches("select, [type=range]");
  if (clicked.has(target)) return false;
  if (target.matches("select")) return true;
  if (key === "Enter") return target.matches("button, summary");
  return key === " " && target.matches("button, summary, [type=checkbox]");
}

/** @param {KeyboardEvent} event */
function actionFor({ key, repeat, shiftKey }) {
  if (key in ZOOMS) return () => zoomTo(params.effective.zoom * ZOOMS[key]);
  if (key in ARROWS) return () => pan(perAxis((axis) => PAN_STEP * ARROWS[key][axis]));
  const name = SYNONYMS[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  if (shiftKey && name === "T") return () => repeat || turn(270);
  const shortcut = (shiftKey && shortcutFor(`Shift+${name}`)) || shortcutFor(name);
  return shortcut && (() => repeat || shortcut.control.click());
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Tab") clicked.clear();
  if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || isTaken(event)) return;
  const action = actionFor(event);
  if (action || (event.key === "Enter" && clicked.has(event.target))) event.preventDefault();
  action?.();
});
document.addEventListener(
  "pointerdown",
  ({ target }) => {
    if (!(target instanceof Element)) return;
    clicked.add(target.closest("button, summary, select, input") ?? target.closest("label")?.control);
  },
  true,
);

$("show-keys").onclick = () => {
  /** @type {Row[]} */
  const rows = available().map(({ key, meaning }) => [key, meaning]);
  fillRows($("key-list"), [["+ and −", "Zoom"], ["Arrows", "Pan"], ...rows, ["Shift+T", "Turn anticlockwise"]]);
  dialog.showModal();
};
$("close-keys").onclick = () => dialog.close();
