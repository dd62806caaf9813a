// Buttons whose work takes a while, or cannot be undone.

import { setText } from "./dom.js";
import { notifyError } from "./notice.js";

/**
 * Marks the button while the task runs, and passes over presses meanwhile. Disabling it would lose the keyboard's place.
 * @param {HTMLElement} button
 * @param {() => Promise<unknown>} task
 */
export async function whileBusy(button, task) {
  if (button.matches("[aria-busy]")) return;
  button.setAttribute("aria-busy", "true");
  await task().catch(notifyError);
  button.removeAttribute("aria-busy");
}

/**
 * The first press puts the question on the button, and the second answers it. Any other press or key takes it back.
 * @param {HTMLElement} button
 * @param {string} question
 * @param {() => Promise<unknown>} task
 */
export function onConfirmed(button, question, task) {
  const label = button.textContent ?? "";
  /** @param {boolean} isAsking */
  const ask = (isAsking) => setText(button, button.classList.toggle("warning", isAsking) ? question : label);
  button.onblur = () => ask(false);
  button.onclick = ({ detail }) => {
    if (!button.matches(".warning")) {
      ask(true);
      button.focus(); // Safari gives a button no focus by itself.
    } else if (detail !== 2) {
      // Not the second half of a double click.
      ask(false);
      whileBusy(button, task);
    }
  };
}
