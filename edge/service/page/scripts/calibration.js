// The length of a source pixel: entered, or worked out from the ruler on something of known length.
//
// It is a fact about the optics and not one viewer's taste, so it is shared and kept at once. Whenever the ruler is
// about to read differently for any other reason, the page says so.

import { $, $details, $input, isPressed, setText, setValueUnlessFocused } from "./dom.js";
import { inBestUnit, parseLength } from "./lengths.js";
import { notify, notifyError } from "./notice.js";
import { follow, onParams, params } from "./params.js";
import { lengthInPixels } from "./ruler.js";
import { control, onState } from "./state.js";
import { stream } from "./stream.js";

/** @import { ViewParams } from "./types.js" */
/** @typedef {ViewParams["pixel_size"]} PixelSize */

const pixelSize = $input("pixel_size");
const trueLength = $input("true-length");
/**
 * The shared one, as last seen.
 * @type {PixelSize | undefined}
 */
let known;
/**
 * This page's last calibration, which can be undone while it is in force.
 * @type {{ before: PixelSize, after: PixelSize } | null}
 */
let last = null;
/** Only an address can give one viewer a calibration of their own. */
const isOwn = () => "pixel_size" in params.overrides && params.effective.pixel_size !== params.shared.pixel_size;

/** @param {number} size */
const sizeText = (size) => (size < 1 && size >= 0.1 ? `${size} µm` : inBestUnit(size).join(" "));
/** @param {PixelSize | undefined} size */
const described = (size) => (typeof size === "number" ? `${sizeText(size)} a pixel` : "none");
/** @param {PixelSize} size */
export const calibrationText = (size) => (size ? `The calibration is ${described(size)}.` : "There is no calibration.");
/** @param {PixelSize | undefined} size */
const formerText = (size) => (size ? `It was ${described(size)}.` : "");
const ownText = () =>
  `This address has its own calibration: ${described(params.effective.pixel_size)}. The camera's is ${described(params.shared.pixel_size)}.`;

/**
 * @param {PixelSize} size
 * @param {string | null} frozen The frozen picture that it was measured on.
 */
async function calibrate(size, frozen = null) {
  last = { before: params.shared.pixel_size, after: size };
  const { kept } = await control({ pixel_size: size }, { frozen });
  if ("pixel_size" in params.overrides) follow(["pixel_size"]);
  if (kept.error) notify("This calibration cannot be kept, so a restart will lose it.");
}

async function takePixelSize() {
  await calibrate(pixelSize.value.trim() ? await parseLength(pixelSize.value) : null);
}

async function takeTrueLength() {
  const pixels = lengthInPixels();
  if (!trueLength.value.trim()) return;
  if (!pixels) throw new Error("lay the ruler on something first");
  const frozen = stream.moment?.name;
  await calibrate(Number(((await parseLength(trueLength.value)) / pixels).toPrecision(5)), frozen);
  trueLength.value = "";
}

function show() {
  const { pixel_size: size } = params.effective;
  const canUndo = last !== null && last.after === params.shared.pixel_size && last.after !== last.before;
  setValueUnlessFocused(pixelSize, typeof size === "number" ? sizeText(size) : "");
  setText($("measure-summary"), size ? described(size) : "not calibrated");
  $("measure").classList.toggle("troubled", isOwn());
  $("calibrated").hidden = !(isOwn() || canUndo);
  setText($("calibrated-text"), isOwn() ? ownText() : `Set for every viewer. ${formerText(last?.before)}`);
  setText($("undo-calibration"), isOwn() ? "Drop" : "Undo");
  const first = isPressed($("show-ruler")) ? "lay the ruler" : "turn on the ruler, lay it";
  setText($("calibration-advice"), `To calibrate, ${first} on a known length, and enter that.`);
}

pixelSize.onchange = () => takePixelSize().catch(notifyError);
trueLength.onchange = () => takeTrueLength().catch(notifyError);
$("undo-calibration").onclick = () =>
  isOwn() ? follow(["pixel_size"]) : last && calibrate(last.before).catch(notifyError);
$("show-ruler").addEventListener("click", () => {
  if (isPressed($("show-ruler"))) {
    $details("measure").open = true;
    $("measure").scrollIntoView({ block: "nearest" });
  }
  show();
});

onParams(show);
onState(({ controls: { pixel_size: size } }) => {
  const [before, isMine] = [known, size === last?.after];
  known = size;
  if (size === before) return;
  if (!isMine) last = null;
  if (isOwn()) notify(ownText());
  else if (before !== undefined && !isMine) notify(`${calibrationText(size)} ${formerText(before)}`.trim());
});
