// Keeps this page's view in its address, so that it outlasts a reload and can be sent.

import { $ } from "./dom.js";
import { notify } from "./notice.js";
import { address, isRefused, nullText, onParams, params } from "./params.js";
import { coalesced, sleep } from "./requests.js";

/** @import { ViewParams } from "./types.js" */

// Safari throws after 100 changes of the address in 30 s.
const WRITE_MS = 400;
/**
 * What a link names even if it is the shared view's, which may have changed by the time that the link is opened.
 * @type {(keyof ViewParams)[]}
 */
const PINNED = ["zoom", "center", "rotate", "hflip", "vflip", "range", "gamma", "saturation", "colormap", "caption"];
/** A proxy or a dashboard may have put these there, and want them again. */
const unrelated = location.search
  .slice(1)
  .split("&")
  .filter((pair) => [...new URLSearchParams(pair).keys()].some((name) => !address.names.includes(name)));

/**
 * @param {string} key
 * @param {unknown} value
 */
function pairText(key, value) {
  // Gestures give far more digits than any sensor has pixels for.
  const parts = [value ?? nullText(key)]
    .flat()
    .map((part) => (/^(zoom|center)$/.test(key) ? +Number(part).toFixed(5) : part));
  return `${key}=${parts.map((part) => encodeURIComponent(String(part))).join()}`;
}

/** @param {Partial<ViewParams>} view */
function searchFor(view) {
  const pairs = [...Object.entries(view).map(([key, value]) => pairText(key, value)), ...unrelated];
  return pairs.length ? `?${pairs.join("&")}` : "";
}

let written = location.search;
const write = coalesced(async () => {
  const search = searchFor(params.overrides);
  // A view that the service had no room for stays in the address, so that a reload tries it again.
  if (search === written || isRefused()) return;
  written = search;
  // Relative, for a proxy's prefix, and since the document's own address may hold a password.
  history.replaceState(null, "", (search || "./") + location.hash);
  await sleep(WRITE_MS);
});

/**
 * The newer interface to the clipboard is not there on plain HTTP.
 * @param {string} text
 */
function copy(text) {
  document.oncopy = (event) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  const isCopied = document.execCommand("copy");
  document.oncopy = null;
  return isCopied;
}

$("copy-link").onclick = async () => {
  const pinned = Object.fromEntries(PINNED.map((key) => [key, params.effective[key]]));
  const link = location.origin + location.pathname + searchFor({ ...pinned, ...params.overrides });
  if (copy(link)) notify("Copied a link to this view.");
  else prompt("A link to this view:", link);
};

onParams(write);
if (address.faults.length) notify(`Part of the address was passed over. ${address.faults.join(". ")}.`);
