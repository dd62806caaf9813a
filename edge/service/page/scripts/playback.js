// The stream's controls, its bandwidth, and whether the picture is live.

import "./clip.js";
import { $, $select, setText, setValue } from "./dom.js";
import { LOST } from "./freezing.js";
import { connection, onState } from "./state.js";
import { stream, useFormat } from "./stream.js";

/** @import { Source } from "./types.js" */

const TICK_MS = 250;
const STALE_MS = 2500;
const AVERAGED_TICKS = 16;
const formatSelect = $select("format");
/** @type {[ms: number, bytes: number][]} */
let counts = [];
/** @type {Source | undefined} */
let source;

function frozenCondition() {
  const { moment, refusal } = stream;
  if (moment?.isLost) return ["Lost", `${LOST}. Press Freeze to go on`];
  const taken = moment && `picture from ${new Date(1000 * moment.capturedAt).toLocaleTimeString()}`;
  return ["Frozen", [taken, connection.isLost ? "no connection" : refusal].filter(Boolean).join(", ")];
}

/** A word for the picture's state, and what the banner adds to it. */
function condition() {
  const now = Date.now();
  const since = stream.shownAt ? `picture from ${new Date(stream.shownAt).toLocaleTimeString()}` : "";
  if (stream.isFrozen) return frozenCondition();
  if (connection.isLost) return ["No connection", since];
  if (stream.refusal) return ["No stream", stream.refusal];
  if (!source || !stream.shownAt || now - stream.shownAt > STALE_MS) {
    return [now - stream.startedAt < STALE_MS || !stream.shownAt ? "Connecting" : "Stalled", since];
  }
  if (!source.online) return ["No signal", ""];
  return source.repeating ? ["Waiting", "nothing new from the camera"] : ["Live", ""];
}

function bandwidth() {
  counts = [...counts.slice(-AVERAGED_TICKS), [performance.now(), stream.bytes]];
  const [[from, before], [to, after]] = [counts[0], counts[counts.length - 1]];
  const kilobits = (8 * (after - before)) / (to - from);
  if (stream.isFrozen) return "";
  if (!kilobits) return stream.format;
  return `${stream.format} · ${kilobits < 1000 ? `${kilobits.toFixed(0)} kbit/s` : `${(kilobits / 1000).toFixed(1)} Mbit/s`}`;
}

function show() {
  const [word, detail] = condition();
  if (document.body.dataset.signal !== word) document.body.dataset.signal = word;
  setText($("signal"), word);
  setText($("banner"), detail ? `${word} · ${detail}` : word);
  $("banner").hidden = word === "Live" || (word === "Connecting" && !detail);
  setValue(formatSelect, stream.format);
  setText($("fallback"), `H.264 is off: ${stream.fallback}`);
  $("fallback").hidden = !stream.fallback;
}

/**
 * A browser may forbid storage, and the choice then lasts for this visit.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

formatSelect.onchange = () => {
  withStorage((storage) => storage.setItem("edge-format", formatSelect.value));
  useFormat(formatSelect.value);
};
$("freeze").addEventListener("click", show);
onState((state) => {
  source = state.source;
});
setInterval(() => {
  setText($("bandwidth"), bandwidth());
  show();
}, TICK_MS);
useFormat(withStorage((storage) => storage.getItem("edge-format")));
