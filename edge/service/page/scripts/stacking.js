// The button that saves a stack. While that is being made, it shows the progress, and cancels it.

import { $, setText } from "./dom.js";
import { notify, notifyError } from "./notice.js";
import { params } from "./params.js";
import { request } from "./requests.js";
import { download, savedView } from "./saving.js";
import { onState, pollQuicklyWhile } from "./state.js";

const button = $("stack");
const IDLE = button.textContent ?? "";
/** @type {AbortController | undefined} */
let running;

/** @param {AbortSignal} signal */
async function save(signal) {
  // A stack has time for more than the live picture's method, unless the user has chosen that.
  const query = { ...savedView(), method: params.overrides.method ?? null };
  const response = await request("stack", query, { signal });
  await download(response);
  notify(`Saved. It ${response.headers.get("X-Stack-Summary")}.`);
}

button.onclick = async () => {
  if (running) return running.abort();
  running = new AbortController();
  const { signal } = running;
  setText(button, "Cancel");
  await save(signal).catch((error) => (signal.aborted ? notify("The stack was cancelled.") : notifyError(error)));
  running = undefined;
  setText(button, IDLE);
};

pollQuicklyWhile(() => Boolean(running));
onState(({ stack }) => {
  if (!(running && stack)) return;
  const { frames, wanted, solved } = stack;
  const doing = solved || frames === wanted ? `${Math.round(100 * solved)}% solved` : `frame ${frames} of ${wanted}`;
  setText(button, `Cancel · ${doing}`);
  notify(`Stacking: ${doing}`); // The panel may be hidden.
});
