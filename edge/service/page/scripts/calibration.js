// The length of a source pixel: entered, or worked out from the ruler on something of known length.

import { $input, setValueUnlessFocused } from "./dom.js";
import { notify } from "./notice.js";
import { change, onParams } from "./params.js";
import { lengthInPixels } from "./ruler.js";

const pixelSize = $input("pixel_size");
const trueLength = $input("true-length");

pixelSize.onchange = () => change({ pixel_size: pixelSize.value ? pixelSize.valueAsNumber : "none" });
trueLength.onchange = () => {
  const size = trueLength.valueAsNumber / lengthInPixels();
  if (size > 0 && size < Infinity) change({ pixel_size: Number(size.toPrecision(5)) });
  else notify("Lay the ruler on something, and enter its length: a number above 0.");
  trueLength.value = "";
};
onParams(({ pixel_size }) => setValueUnlessFocused(pixelSize, typeof pixel_size === "number" ? pixel_size : ""));
