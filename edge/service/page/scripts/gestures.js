// The mouse and fingers on the picture.

import { $, pointIn } from "./dom.js";
import { pointOnStage } from "./filling.js";
import { clamp } from "./geometry.js";
import { closeIn, magnify, reset } from "./navigation.js";
import { params } from "./params.js";

/** @import { Pair } from "./types.js" */

const TAP_PIXELS = { mouse: 3, other: 10 };
const picture = $("view");
/** @type {Map<number, PointerEvent>} */
const pointers = new Map();
/** @type {((point: Pair) => void)[]} */
const tapListeners = [];
/** @type {PointerEvent | null} */
let tap = null;

/** @param {(point: Pair) => void} listener */
export const onTap = (listener) => tapListeners.push(listener);

/**
 * @param {PointerEvent} first
 * @param {PointerEvent} second
 */
const distance = (first, second) => Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);

function pinch() {
  const [first, second = first] = pointers.values();
  const middle = { clientX: (first.clientX + second.clientX) / 2, clientY: (first.clientY + second.clientY) / 2 };
  return { middle: pointOnStage(middle), spread: distance(first, second) };
}

picture.onpointerdown = (event) => {
  if (event.button) return;
  picture.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
  tap = pointers.size === 1 ? event : null;
};
picture.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  if (tap && distance(tap, event) <= TAP_PIXELS[event.pointerType === "mouse" ? "mouse" : "other"]) return;
  const before = pinch();
  pointers.set(event.pointerId, event);
  const after = pinch();
  tap = null;
  magnify(before.spread && after.spread ? after.spread / before.spread : 1, before.middle, after.middle);
};
picture.onpointerup = picture.onpointercancel = (event) => {
  if (pointers.delete(event.pointerId) && tap && event.type === "pointerup") {
    for (const listener of tapListeners) listener(pointIn(picture, tap));
  }
};
picture.ondblclick = (event) => {
  if (picture.classList.contains("measuring")) return;
  if (params.effective.zoom > 1) reset();
  else closeIn(pointOnStage(event));
};
picture.onwheel = (event) => {
  event.preventDefault();
  // A wheel may count in lines, and a pinch on a touchpad arrives as small steps with Ctrl held.
  const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
  magnify(2 ** (-clamp(pixels, -300, 300) / 300), pointOnStage(event));
};
