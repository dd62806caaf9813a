// While zoomed, shows where the view is in a thumbnail of the whole, and moves it from there.

import { $, drawOn, find, onDrag, percent, place, pointIn, setText } from "./dom.js";
import { centerOnStage, spanAt } from "./filling.js";
import { orientationKey, perAxis } from "./geometry.js";
import { zoomText } from "./navigation.js";
import { change, onParams, params } from "./params.js";
import { request } from "./requests.js";
import { KEY, onViewer } from "./state.js";
import { stream } from "./stream.js";

const REFRESH_MS = 5000;
const thumbnail = find("#thumbnail", HTMLCanvasElement);
let appearance = "";
let shownTones = "";
let requestedAt = -Infinity;

async function refresh() {
  const requested = appearance;
  requestedAt = performance.now();
  try {
    const response = await request("page/locator", { key: KEY });
    const bitmap = await createImageBitmap(await response.blob());
    if (requested === appearance) {
      Object.assign(thumbnail, { width: bitmap.width, height: bitmap.height });
      drawOn(thumbnail, bitmap);
    }
    bitmap.close();
  } catch {
    // There is none without a signal, and the outline is of use without it.
  }
}

/** @param {PointerEvent} event */
function panTo(event) {
  change({ center: centerOnStage({ center: pointIn($("locator"), event), zoom: params.effective.zoom }) });
}

onDrag($("locator"), (event) => {
  panTo(event);
  return panTo;
});

onParams(({ zoom, center }) => {
  const [[x, y], [width, height]] = [centerOnStage({ center, zoom }), perAxis((axis) => spanAt(zoom)[axis] / zoom)];
  $("locator").hidden = zoom === 1;
  setText($("locator-zoom"), zoomText(zoom));
  place($("window"), [x - width / 2, y - height / 2]);
  Object.assign($("window").style, { width: percent(width), height: percent(height) });
});

// The thumbnail is turned and coloured as the service has the view, so this waits for it to confirm a change.
onViewer(({ controls, frozen }) => {
  const now = String([orientationKey(controls), controls.colormap, frozen && stream.moment?.name]);
  if (now !== appearance) [appearance, requestedAt, thumbnail.width] = [now, -Infinity, 0];
  const tones = String([controls.range, controls.gamma, controls.saturation]);
  const isStale = !frozen || tones !== shownTones || !thumbnail.width;
  if ($("locator").hidden || !isStale || performance.now() - requestedAt < REFRESH_MS) return;
  shownTones = tones;
  refresh();
});
