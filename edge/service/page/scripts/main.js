// The page's parts. Each attaches itself to the document as it loads.

import "./address.js";
import "./calibration.js";
import "./camera.js";
import "./focus.js";
import "./gestures.js";
import "./histogram.js";
import "./keys.js";
import "./layout.js";
import "./locator.js";
import "./login.js";
import "./marks.js";
import "./navigation.js";
import "./picture.js";
import "./playback.js";
import "./ruler.js";
import "./saving.js";
import "./sensor.js";
import "./sharing.js";
import "./stacking.js";
import "./status.js";
import "./temperature.js";
import "./tone.js";
