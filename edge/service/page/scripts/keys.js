// The keyboard. A control names its own key in aria-keyshortcuts, and the list of keys is made from those.
// No key may mean something else in the window of edge preview.

import { $, fillRows, find } from "./dom.js";
import { ARROWS, MIDDLE, perAxis } from "./geometry.js";
import { move, turn } from "./navigation.js";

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
 * Whether the control in focus has a use of its own for the key.
 * @param {KeyboardEvent} event
 */
function isTaken({ key, target }) {
  if (!(target instanceof Element)) return false;
  if (target.closest("select, [type=number], dialog")) return true;
  if (key === "Enter") return target.matches("button, summary");
  if (key === " ") return target.matches("button, summary, [type=checkbox]");
  return key in ARROWS && target.matches("input");
}

/** @param {KeyboardEvent} event */
function actionFor({ key, repeat, shiftKey }) {
  if (key in ZOOMS) return () => move(ZOOMS[key]);
  if (key in ARROWS) {
    const to = perAxis((axis) => 0.5 - PAN_STEP * ARROWS[key][axis]);
    return () => move(1, MIDDLE, to);
  }
  const name = SYNONYMS[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  if (shiftKey && name === "T") return () => repeat || turn(270);
  const shortcut = (shiftKey && shortcutFor(`Shift+${name}`)) || shortcutFor(name);
  return shortcut && (() => repeat || shortcut.control.click());
}

document.addEventListener("keydown", (event) => {
  const action =
    !(event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || isTaken(event)) && actionFor(event);
  if (!action) return;
  event.preventDefault();
  action();
});

$("show-keys").onclick = () => {
  /** @type {Row[]} */
  const rows = available().map(({ key, meaning }) => [key, meaning]);
  fillRows($("key-list"), [["+ and −", "Zoom"], ["Arrows", "Pan"], ...rows, ["Shift+T", "Turn anticlockwise"]]);
  dialog.showModal();
};
$("close-keys").onclick = () => dialog.close();
