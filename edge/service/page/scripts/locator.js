// While zoomed, shows where the view is in a thumbnail of the whole, and moves it from there.

import { $, drawOn, find, onDrag, percent, place, pointIn, setText } from "./dom.js";
import { clampCenter } from "./geometry.js";
import { zoomText } from "./navigation.js";
import { change, onParams, params } from "./params.js";
import { request } from "./requests.js";
import { onViewer } from "./state.js";

const REFRESH_MS = 5000;
const PLAIN = { zoom: 1, fit: "320x320", method: "bilinear", merge: "off", rival: "none" };
const UNMARKED = { scale_bar: false, legend: false, crosshair: false, peaking: false };
const thumbnail = find("#thumbnail", HTMLCanvasElement);
let appearance = "";
let requestedAt = -Infinity;

async function refresh() {
  const requested = appearance;
  requestedAt = performance.now();
  try {
    const response = await request("snapshot", { ...params.overrides, ...PLAIN, ...UNMARKED });
    const bitmap = await createImageBitmap(await response.blob());
    if (requested === appearance) {
      Object.assign(thumbnail, { width: bitmap.width, height: bitmap.height });
      drawOn(thumbnail, bitmap);
    }
    bitmap.close();
  } catch {
    // The service may have no room for another view, and the outline is of use without it.
  }
}

/** @param {PointerEvent} event */
function panTo(event) {
  change({ center: clampCenter({ center: pointIn($("locator"), event), zoom: params.effective.zoom }) });
}

onDrag($("locator"), (event) => {
  panTo(event);
  return panTo;
});

onParams(({ zoom, center, rotate, hflip, vflip, colormap }) => {
  const [x, y] = clampCenter({ center, zoom });
  $("locator").hidden = zoom === 1;
  setText($("locator-zoom"), zoomText(zoom));
  place($("window"), [x - 0.5 / zoom, y - 0.5 / zoom]);
  $("window").style.width = $("window").style.height = percent(1 / zoom);
  const now = String([rotate, hflip, vflip, colormap]);
  if (now !== appearance) [appearance, requestedAt, thumbnail.width] = [now, -Infinity, 0];
});
onViewer(() => !$("locator").hidden && performance.now() - requestedAt > REFRESH_MS && refresh());
