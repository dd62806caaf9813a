// The caption, and the name of the button that saves the sensor's own values.

import { $, $input, setText, setValueUnlessFocused } from "./dom.js";
import { change, onParams } from "./params.js";
import { onTone } from "./state.js";

const field = $input("caption");

field.onchange = () => change({ caption: field.value.trim() });
onParams(({ caption }) => {
  setValueUnlessFocused(field, caption ?? "");
  setText($("save-summary"), caption ?? "");
});

onTone((tone) => {
  setText($("capture"), tone.unit ? "Raw values" : "Full sensor");
  $("raw-advice").hidden = !tone.unit;
});
