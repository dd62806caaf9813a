// Snapshots and captures, as downloads.

import { $ } from "./dom.js";
import { notifyError } from "./notice.js";
import { params, streamRequest } from "./params.js";
import { request } from "./requests.js";
import { onState } from "./state.js";

/** @import { Query, Size } from "./types.js" */

const DOWNLOAD_MS = 60000;
/** @type {Record<string, string>} */
const SUFFIXES = { "image/jpeg": "jpg", "image/png": "png", "image/tiff": "tif" };
/**
 * A snapshot has the full size, and so another view, which these make look like the one on the screen.
 * @type {Query}
 */
let snapshotParams = {};

/** @param {Size} size */
const area = ({ width, height }) => width * height;

/** @param {Response} response */
export async function download(response) {
  const picture = await response.blob();
  const link = document.createElement("a");
  link.href = URL.createObjectURL(picture);
  link.download = `edge-${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}.${SUFFIXES[picture.type]}`;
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
      await download(await request(path, query(), { signal: null }));
    } catch (error) {
      notifyError(error);
    }
    button.removeAttribute("aria-busy");
  };
}

/** A lower quality is for the stream's bandwidth, which a saved picture need not spare. */
export function savedView() {
  const { quality = 0, ...view } = params.overrides;
  return { ...view, ...snapshotParams, quality: quality > params.shared.quality ? quality : null };
}

downloadOnClick($("save-jpeg"), "snapshot", savedView);
downloadOnClick($("save-png"), "snapshot", () => ({ ...savedView(), format: "png" }));
downloadOnClick($("capture"), "capture", () => ({ ...params.overrides, format: "lossless" }));

onState(({ viewer, source }) => {
  if (!viewer) return;
  const isSameView = viewer.shared && area(viewer.resolution) === area(source.resolution);
  snapshotParams = isSameView ? {} : { method: viewer.method, merge: viewer.merge.noise === null ? "off" : "on" };
  // A tiny sensor's picture is enlarged for the screen.
  if (area(viewer.resolution) > area(source.resolution)) snapshotParams.fit = streamRequest().fit;
});
