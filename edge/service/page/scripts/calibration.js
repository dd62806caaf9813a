// The length of a source pixel: entered, or worked out from the ruler on something of known length.

import { $input, setValueUnlessFocused } from "./dom.js";
import { inBestUnit, parseLength } from "./lengths.js";
import { notifyError } from "./notice.js";
import { change, onParams } from "./params.js";
import { lengthInPixels } from "./ruler.js";

const pixelSize = $input("pixel_size");
const trueLength = $input("true-length");

/** @param {number} size */
const sizeText = (size) => (size < 1 && size >= 0.1 ? `${size} µm` : inBestUnit(size).join(" "));

async function takePixelSize() {
  change({ pixel_size: pixelSize.value.trim() ? await parseLength(pixelSize.value) : "none" });
}

async function takeTrueLength() {
  const pixels = lengthInPixels();
  if (!trueLength.value.trim()) return;
  if (!pixels) throw new Error("lay the ruler on something first");
  change({ pixel_size: Number(((await parseLength(trueLength.value)) / pixels).toPrecision(5)) });
  trueLength.value = "";
}

pixelSize.onchange = () => takePixelSize().catch(notifyError);
trueLength.onchange = () => takeTrueLength().catch(notifyError);
onParams(({ pixel_size }) =>
  setValueUnlessFocused(pixelSize, typeof pixel_size === "number" ? sizeText(pixel_size) : ""),
);
