// Has the service hold the moment on the screen, so that it can be zoomed, measured and saved.

import { $, setPressed } from "./dom.js";
import { RefusedError } from "./errors.js";
import { notify, notifyError } from "./notice.js";
import { holdPicture, onScreen } from "./onscreen.js";
import { onUserChange } from "./params.js";
import { request } from "./requests.js";
import { KEY } from "./state.js";
import { checkFrozen, showFrozen, stream } from "./stream.js";

export const LOST = "the service no longer has this frozen picture";
// A hidden tab has no stream, which would tell the service that its viewer is still there.
const REMINDER_MS = 60000;
/**
 * Settles once the service has answered the last press.
 * @type {Promise<void>}
 */
let answered = Promise.resolve();

/** @param {string | null} frozen */
const letGo = (frozen) =>
  frozen && request("page/thaw", { frozen }, { method: "POST", keepalive: true }).catch(() => {});

/** @param {unknown} error */
function whyNot(error) {
  if (!(error instanceof RefusedError)) return error instanceof Error ? error.message : String(error);
  const cause = String(error.cause);
  if (cause.includes("memory")) return "the service has too little memory for it";
  return cause.includes("signal") ? "there is no signal from the camera" : error.message;
}

/** @param {boolean} isFrozen */
function setFrozen(isFrozen) {
  stream.isFrozen = isFrozen;
  setPressed($("freeze"), isFrozen);
}

/** @param {number | null} seen */
async function freeze(seen) {
  try {
    const response = await request("page/freeze", { key: KEY, seen }, { method: "POST", signal: null });
    const { frozen, timestamp } = (await response.json()).result;
    showFrozen({ name: frozen, capturedAt: timestamp, isLost: false });
  } catch (error) {
    setFrozen(false);
    notifyError(`the picture cannot be frozen: ${whyNot(error)}`);
  }
}

/**
 * Brings the service into line with the button, which may have been pressed again meanwhile.
 * @param {number | null} seen
 */
async function follow(seen) {
  const { isFrozen, moment } = stream;
  if (isFrozen && !moment) await freeze(seen);
  else if (moment && !isFrozen) {
    if (moment.isLost) notify("");
    showFrozen(null);
    letGo(moment.name);
  }
  onScreen.isHeld = false;
}

/** The name by which a request asks for the frozen picture, or null for the live one. Throws if that is lost. */
export async function frozenName() {
  const wasFrozen = stream.isFrozen;
  await answered;
  if (wasFrozen && (!stream.moment || stream.moment.isLost)) throw new Error(`nothing was saved: ${LOST}`);
  return wasFrozen ? (stream.moment?.name ?? null) : null;
}

/** For a change that a frozen picture cannot follow: of its pixels, or to another objective's calibration. */
export function thaw() {
  if (stream.isFrozen) $("freeze").click();
}

$("freeze").onclick = () => {
  setFrozen(!stream.isFrozen);
  const seen = onScreen.capturedAt;
  if (stream.isFrozen) holdPicture();
  answered = answered.then(() => follow(seen));
};
onUserChange(() => stream.moment?.isLost && notifyError(`${LOST}, so it cannot change`));
setInterval(checkFrozen, REMINDER_MS);
addEventListener("pagehide", ({ persisted }) => persisted || letGo(stream.moment?.name ?? null));
