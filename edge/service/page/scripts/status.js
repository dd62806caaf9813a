// The engineering rows.

import { $, fillRows, setText } from "./dom.js";
import { methodText } from "./picture.js";
import { onState } from "./state.js";

/** @import { Row } from "./dom.js" */
/** @import { Size } from "./types.js" */

/** @param {Size} size */
const sizeText = ({ width, height }) => `${width} × ${height}`;

onState(({ source, stream, scaler, encoder, outputs, viewer }) => {
  const { resolution, shown } = viewer ?? source;
  const scaling = viewer ?? scaler;
  /** @type {Row[]} */
  const rows = [
    ["Camera", source.fault ?? `${sizeText(source.detail)}, ${source.captured_fps} fps`, Boolean(source.fault)],
    ["Real pixels", sizeText(shown)],
    ["Stream", `${sizeText(resolution)}, ${viewer?.fps ?? 0} fps`],
    ["Method", methodText(scaling) + (scaling.too_slow ? ": too slow" : ""), scaling.too_slow],
    ["Scaling", `${scaling.ms.toFixed(1)} ms on ${scaler.backend}`],
    ["Viewers", stream.clients],
  ];
  if (encoder.ms) rows.push(["JPEG encoding", `${encoder.ms.toFixed(1)} ms`]);
  if (source.damaged) rows.push(["Damaged frames", source.damaged]);
  for (const [name, { active, error }] of Object.entries(outputs)) {
    rows.push([name[0].toUpperCase() + name.slice(1), error ?? (active ? "on" : "waiting"), Boolean(error)]);
  }
  fillRows($("status"), rows);
  const hasAlarm = rows.some(([, , isAlarm]) => isAlarm);
  $("stream-details").classList.toggle("troubled", hasAlarm);
  setText($("camera"), source.description);
});
