// Records a clip of this page's view. The service keeps its frames, and makes the file.

import { $, find, setPressed, setText } from "./dom.js";
import { RefusedError } from "./errors.js";
import { notify, notifyError } from "./notice.js";
import { coalesced, request } from "./requests.js";
import { download } from "./saving.js";
import { KEY } from "./state.js";
import { playWhileHidden, stream } from "./stream.js";

const TICK_MS = 500;
const STILL_BEING_MADE = 202;
const button = $("clip");
const WORDS = { idle: "Record", starting: "Record", recording: "Stop", saving: "Saving", unsaved: "Save clip" };
/** @type {keyof typeof WORDS} */
let phase = "idle";
let startedAt = 0;

/**
 * @param {string} action
 * @param {RequestInit} [options]
 */
const tell = (action, options) => request(`page/clip/${action}`, { key: KEY }, { method: "POST", ...options });
/** @param {unknown} error The service's own reason says more here than the page's usual words. */
const reasonOf = (error) => (error instanceof Error ? String(error.cause || error.message) : String(error));

/** @param {keyof typeof WORDS} next */
function enter(next) {
  phase = next;
  const seconds = Math.floor((performance.now() - startedAt) / 1000);
  setPressed(button, phase === "recording");
  button.ariaBusy = phase === "starting" || phase === "saving" ? "true" : null;
  setText(find("span", HTMLElement, button), WORDS[phase]);
  $("recording").hidden = phase !== "recording";
  setText($("recording"), `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`);
  playWhileHidden(phase === "recording");
}

async function start() {
  enter("starting");
  try {
    const { lead } = (await (await tell("start")).json()).result;
    startedAt = performance.now();
    enter("recording");
    const why = stream.format === "MJPEG" ? ": only H.264 keeps the seconds before" : "";
    notify(lead >= 0.5 ? `Recording, from ${Math.round(lead)} s ago.` : `Recording from now${why}.`);
  } catch (error) {
    enter("idle");
    notifyError(`a clip cannot be recorded: ${reasonOf(error).split(":")[0]}`);
  }
}

/** @param {string | null} endedBy */
async function save(endedBy) {
  enter("saving");
  try {
    let response;
    do response = await tell("save", { signal: null });
    while (response.status === STILL_BEING_MADE);
    await download(response);
    notify(endedBy ? `The clip is saved. It ended because ${endedBy}.` : "The clip is saved.");
    await tell("discard").catch(() => {});
    enter("idle");
  } catch (error) {
    // The service keeps the file until it is told that that has arrived.
    enter(error instanceof RefusedError ? "idle" : "unsaved");
    notifyError(`the clip was not saved: ${reasonOf(error)}`);
  }
}

const check = coalesced(async () => {
  const began = startedAt;
  const answer = await request("page/clip", { key: KEY }).catch(() => null);
  const clip = (await answer?.json())?.result;
  if (phase !== "recording" || began !== startedAt || !answer) return;
  if (!clip || clip.ended_by) await save(clip?.ended_by);
});

button.onclick = () => {
  if (phase === "idle") start();
  else if (phase === "recording" || phase === "unsaved") save(null);
};
setInterval(() => {
  if (phase !== "recording") return;
  enter(phase);
  check();
}, TICK_MS);
addEventListener("beforeunload", (event) => phase === "idle" || event.preventDefault());
addEventListener("pagehide", ({ persisted }) => {
  if (phase !== "idle" && !persisted) tell("discard", { keepalive: true }).catch(() => {});
});
