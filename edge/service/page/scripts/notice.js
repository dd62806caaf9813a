// A passing message over the picture.

import { $ } from "./dom.js";

const [SHOWN_MS, CHARACTER_MS] = [5000, 70];
let timer = 0;

/** @param {string} text Empty to take the last one away. */
export function notify(text) {
  Object.assign($("notice"), { textContent: text, hidden: !text });
  clearTimeout(timer);
  if (text) timer = setTimeout(() => notify(""), Math.max(SHOWN_MS, CHARACTER_MS * text.length));
}

/** @param {unknown} error Its message may be a clause, and is shown as a sentence. */
export function notifyError(error) {
  const text = error instanceof Error ? error.message : String(error);
  notify(text.replace(/^./, (first) => first.toUpperCase()).replace(/[.]?$/, "."));
}
