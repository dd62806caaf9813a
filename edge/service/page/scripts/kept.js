// What the service keeps across restarts: its troubles with that, and the way back to the configured values.

import { onConfirmed } from "./actions.js";
import { $, $button, setText } from "./dom.js";
import { notify, sentence } from "./notice.js";
import { followAll } from "./params.js";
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
  await post("restore", {}, { signal: null });
  followAll();
  notify("The settings are the configured ones again.");
});

onState(({ kept }) => {
  latest = kept;
  showTroubles();
  $button("restore").disabled = !kept.keys.length;
  setText(
    $("restore-advice"),
    kept.keys.length
      ? "Forgets what was shared, set, calibrated or taken here, for every viewer. Presets stay."
      : "What is shared or set here outlasts a restart. Nothing is kept so far.",
  );
});
