// Snapshots and captures, as downloads.

import { $ } from "./dom.js";
import { frozenName, LOST } from "./freezing.js";
import { notifyError } from "./notice.js";
import { params, streamRequest } from "./params.js";
import { request } from "./requests.js";
import { onState } from "./state.js";
import { checkFrozen, stream } from "./stream.js";

/** @import { Query, Size, Viewer } from "./types.js" */

const DOWNLOAD_MS = 60000;
/** @type {Record<string, string>} */
const SUFFIXES = { "image/jpeg": "jpg", "image/png": "png", "image/tiff": "tif", "video/mp4": "mp4" };
/**
 * A snapshot has the full size, and so another view, which these make look like the one on the screen.
 * @type {Query}
 */
let snapshotParams = {};
/** @type {Viewer | undefined} */
let latest;

/** @param {Size} size */
const area = ({ width, height }) => width * height;

/** @param {Response} response */
export async function download(response) {
  const picture = await response.blob();
  const link = document.createElement("a");
  link.href = URL.createObjectURL(picture);
  const taken = new Date((stream.moment && 1000 * Number(response.headers.get("X-Timestamp"))) || Date.now());
  link.download = `edge-${taken.toISOString().replace(/[-:]|\.\d+/g, "")}.${SUFFIXES[picture.type]}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MS);
}

/**
 * @param {HTMLElement} button
 * @param {string} path
 * @param {() => Query} query
 */
function downloadOnClick(button, path, query) {
  button.onclick = async () => {
    if (button.matches("[aria-busy]")) return; // Disabling it would lose the keyboard's place.
    button.setAttribute("aria-busy", "true");
    try {
      const frozen = await frozenName();
      await download(await request(path, { ...query(), frozen }, { signal: null }));
    } catch (error) {
      await checkFrozen();
      notifyError(stream.moment?.isLost ? `nothing was saved: ${LOST}` : error);
    }
    button.removeAttribute("aria-busy");
  };
}

/** The page draws its colour bar over the picture, so a file needs the service's, with the same ends. */
function legend() {
  const { low = null, high = null } = (latest?.frozen === stream.isFrozen && latest.tone) || {};
  if ($("color-bar").hidden && !params.effective.legend) return {};
  return { legend: true, ...(low !== null && high !== null && { range: [low, high] }) };
}

/** A lower quality is for the stream's bandwidth, which a saved picture need not spare. */
export function savedView() {
  const { quality = 0, ...view } = params.overrides;
  // A frozen picture knows how it was made. Until it has a name, no other frame may be given in its place.
  const asShown = stream.isFrozen
    ? { fit: snapshotParams.fit ?? null, frozen: stream.moment?.name ?? "pending" }
    : snapshotParams;
  return { ...view, ...asShown, ...legend(), quality: quality > params.shared.quality ? quality : null };
}

downloadOnClick($("save-jpeg"), "snapshot", savedView);
downloadOnClick($("save-png"), "snapshot", () => ({ ...savedView(), format: "png" }));
downloadOnClick($("capture"), "capture", () => ({ ...params.overrides, format: "lossless" }));

onState(({ viewer, source }) => {
  if (!viewer) return;
  latest = viewer;
  const isSameView = viewer.shared && area(viewer.resolution) === area(source.resolution);
  snapshotParams = isSameView ? {} : { method: viewer.method, merge: viewer.merge.noise === null ? "off" : "on" };
  // A tiny sensor's picture is enlarged for the screen.
  if (area(viewer.resolution) > area(source.resolution)) snapshotParams.fit = streamRequest().fit;
});
