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

/** @param {unknown} clause Text, or an error with it as its message. */
export function sentence(clause) {
  const text = clause instanceof Error ? clause.message : String(clause);
  return text.replace(/^./, (first) => first.toUpperCase()).replace(/[.]?$/, ".");
}

/** @param {unknown} error */
export const notifyError = (error) => notify(sentence(error));
