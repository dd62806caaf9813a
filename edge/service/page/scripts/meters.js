// What the focus bar and the histogram share.

import { isPressed, onToggle } from "./dom.js";
import { onViewer, pollQuicklyWhile } from "./state.js";

/** @import { Readings, Viewer } from "./types.js" */

/**
 * Offers a card while the state has a reading of this name, and draws that while the button is pressed.
 * @template {keyof Readings} Name
 * @param {Name} name
 * @param {HTMLElement} button
 * @param {HTMLElement} card
 * @param {(reading: NonNullable<Viewer[Name]>, viewer: Viewer) => void} draw
 */
export function addMeter(name, button, card, draw) {
  /** @type {Viewer | undefined} */
  let latest;
  function show() {
    const reading = latest?.[name];
    card.hidden = !(reading && isPressed(button));
    if (latest && reading && !card.hidden) draw(reading, latest);
  }
  onToggle(button, show);
  pollQuicklyWhile(() => !card.hidden);
  onViewer((viewer) => {
    latest = viewer;
    button.hidden &&= !viewer[name]; // It stays through an outage, so that the tools do not move.
    show();
  });
}
