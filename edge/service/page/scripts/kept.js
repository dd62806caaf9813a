// What the service keeps across restarts: its troubles with that, and the way back to the configured values.

import { onConfirmed } from "./actions.js";
import { calibrationText } from "./calibration.js";
import { $, setText } from "./dom.js";
import { thaw } from "./freezing.js";
import { notify, sentence } from "./notice.js";
import { followAll, params } from "./params.js";
import { onState, post } from "./state.js";

/** @import { Kept } from "./types.js" */

/** @type {Set<string>} */
const dismissed = new Set();
/** @type {Pick<Kept, "error" | "notices">} */
let latest = { error: null, notices: [] };
/** @type {string[]} */
let shown = [];

function showTroubles() {
  for (const text of dismissed) if (!latest.notices.includes(text)) dismissed.delete(text); // It may happen again.
  const notices = latest.notices.filter((text) => !dismissed.has(text)).map(sentence);
  const error = latest.error ? sentence(latest.error) : "";
  const all = [error, ...notices].filter(Boolean);
  setText($("kept-error"), error);
  setText($("kept-notices"), notices.join("\n"));
  $("dismiss").hidden = !notices.length;
  $("kept").hidden = !all.length;
  const fresh = all.filter((text) => !shown.includes(text));
  const isInSight = $("panel").offsetParent && $("panel").scrollTop === 0;
  if (fresh.length && !isInSight) notify(fresh.join(" "));
  shown = all;
}

$("dismiss").onclick = () => {
  for (const text of latest.notices) dismissed.add(text);
  showTroubles();
};

onConfirmed($("restore"), "Press again to restore", async () => {
  const before = params.effective.pixel_size;
  const { pixel_size: size } = (await post("restore", {}, { signal: null })).controls;
  thaw();
  followAll();
  notify(`The settings are the configured ones again. ${size === before ? "" : calibrationText(size)}`.trim());
});

onState(({ kept }) => {
  latest = kept;
  showTroubles();
});
