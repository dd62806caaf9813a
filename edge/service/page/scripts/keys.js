// The keyboard. A control names its own key in aria-keyshortcuts, and the list of keys is made from those.
// No key may mean something else in the window of edge preview.

import { $, fillRows, find } from "./dom.js";
import { ARROWS, perAxis } from "./geometry.js";
import { pan, turn, zoomTo } from "./navigation.js";
import { params } from "./params.js";
import { presetButtons } from "./presets.js";

/** @import { Row } from "./dom.js" */

/** @type {Record<string, number>} */
const ZOOMS = { "+": 1.25, "=": 1.25, "-": 0.8 };
const PAN_STEP = 0.1;
/** @type {Record<string, string>} */
const SYNONYMS = { " ": "Space", "?": "H", r: "0" };
const dialog = find("#keys", HTMLDialogElement);
/** @type {NodeListOf<HTMLElement>} */
const controls = document.querySelectorAll("[aria-keyshortcuts]");
/** A slider has two keys, for less and for more. */
const shortcuts = [...controls].map((control) => {
  const keys = control.getAttribute("aria-keyshortcuts")?.split(" ") ?? [];
  const [label, meaning] = [keys.join(" and "), control.title];
  control.title += ` (${label})`;
  return { control, keys, label, meaning };
});
shortcuts.sort((first, second) => first.label.length - second.label.length || first.label.localeCompare(second.label));
const available = () => shortcuts.filter(({ control }) => !control.closest("[hidden]"));

/**
 * @param {string} key
 * @param {boolean} repeat Holding a key moves a slider on, and does not press a button again.
 */
function shortcutFor(key, repeat) {
  const shortcut = available().find(({ keys }) => keys.includes(key));
  if (!shortcut) return undefined;
  const { control, keys } = shortcut;
  if (!(control instanceof HTMLInputElement && control.type === "range")) return () => repeat || control.click();
  return () => {
    control.stepUp(key === keys[0] ? -1 : 1);
    for (const name of ["input", "change"]) control.dispatchEvent(new Event(name));
  };
}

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
  const preset = /^[1-9]$/.test(key) && presetButtons()[Number(key) - 1];
  if (preset) return () => repeat || preset.click();
  // Shift+N is not N, even where the source has no use for it.
  const isShifted = shiftKey && shortcuts.some(({ keys }) => keys.includes(`Shift+${name}`));
  return shortcutFor(isShifted ? `Shift+${name}` : name, repeat);
}

document.addEventListener("keydown", (event) => {
  if (event.key === "Tab") clicked.clear();
  // Many keyboards need AltGr or Option for a bracket.
  const isChord = event.metaKey || ((event.ctrlKey || event.altKey) && !(event.altKey && "[]".includes(event.key)));
  if (event.defaultPrevented || isChord || isTaken(event)) return;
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
  const rows = available().map(({ label, meaning }) => [label, meaning]);
  if (presetButtons().length) rows.push(["1 to 9", "Load a preset"]);
  fillRows($("key-list"), [["+ and −", "Zoom"], ["Arrows", "Pan"], ...rows, ["Shift+T", "Turn anticlockwise"]]);
  dialog.showModal();
};
$("close-keys").onclick = () => dialog.close();
