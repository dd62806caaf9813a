// Keeps a stream open while one is wanted, with the best player that works here.

import { PlaybackError, RefusedError, UnsupportedError } from "./errors.js";
import { playH264 } from "./h264.js";
import { playInImage, playMjpeg } from "./mjpeg.js";
import { notify, notifyError } from "./notice.js";
import { onScreen } from "./onscreen.js";
import { markAccepted, revert, streamRequest } from "./params.js";
import { request, sleep } from "./requests.js";
import { KEY, poll } from "./state.js";

/** @import { Session, StreamRequest } from "./types.js" */
/**
 * A frozen picture that the service holds, or did.
 * @typedef {{ name: string, capturedAt: number, isLost: boolean }} Moment
 */

const PLAYERS = [
  { format: "H.264", play: playH264 },
  { format: "MJPEG", play: playMjpeg },
  { format: "MJPEG", play: playInImage },
];
const RETRY_MS = 500;
// An encoder may be slow to start. From then on the service sends a picture each second, even without a camera.
const [OPENING_MS, SILENCE_MS] = [25000, 6000];
const [MAX_FAILURES, FAILURE_WINDOW_MS] = [3, 60000];
let playerIndex = 0;
/** The first player that may be tried where H.264 will not do. */
let jpegIndex = 1;
let playsWhileHidden = false;
/** @type {number[]} */
let failureTimes = [];
/** @type {AbortController | undefined} */
let running;

/** `fallback` is why H.264 was given up, and `refusal` why the service gives no stream at all. */
export const stream = {
  format: "H.264",
  fallback: "",
  refusal: "",
  bytes: 0,
  shownAt: 0,
  startedAt: 0,
  isFrozen: false,
  moment: /** @type {Moment | null} */ (null),
};

/** @param {StreamRequest | null} requested Null for the shared view. */
const queryOf = (requested) => ({
  ...(requested && { ...requested.overrides, fit: requested.fit }),
  frozen: stream.moment?.name ?? null,
});
/** Video needs frames to keep coming, and a tab that can be seen. */
const presentIndex = () => (stream.moment || document.hidden ? Math.max(playerIndex, jpegIndex) : playerIndex);

/**
 * Plays one response to its end, and gives what went wrong, if anything did.
 * @param {StreamRequest | null} requested
 * @param {AbortSignal} stopped
 */
async function play(requested, stopped) {
  const controller = new AbortController();
  const progress = { isOpen: false, hasShown: false };
  let timer = 0;
  /** @type {Error | undefined} */
  const error = await new Promise((end) => {
    /** @param {number} ms */
    function expectWithin(ms) {
      clearTimeout(timer);
      timer = setTimeout(() => end(new Error("the stream is silent")), ms);
    }
    /** @type {Session} */
    const session = {
      signal: controller.signal,
      fail: end,
      received(bytes) {
        stream.bytes += bytes;
        expectWithin(SILENCE_MS);
      },
      opened() {
        [progress.isOpen, stream.refusal] = [true, ""];
        markAccepted(requested);
        poll();
      },
      shown(capturedAt) {
        [progress.hasShown, stream.shownAt, onScreen.capturedAt] = [true, Date.now(), capturedAt || null];
      },
    };
    const finish = () => end(undefined);
    expectWithin(OPENING_MS);
    stopped.onabort = finish;
    PLAYERS[presentIndex()].play({ ...queryOf(requested), key: KEY }, session).then(finish, end);
  });
  clearTimeout(timer);
  controller.abort();
  return { error, ...progress };
}

/**
 * @param {number} index
 * @param {string} fallback
 */
function usePlayer(index, fallback) {
  [playerIndex, failureTimes] = [Math.min(index, PLAYERS.length - 1), []];
  Object.assign(stream, { format: PLAYERS[playerIndex].format, fallback });
}

/** @param {Error} error */
const fallBack = (error) =>
  usePlayer(playerIndex + 1, playerIndex ? stream.fallback : String(error.cause || error.message));

/** @param {Error} error */
function countFailure(error) {
  failureTimes = [...failureTimes.filter((at) => at > Date.now() - FAILURE_WINDOW_MS), Date.now()];
  if (failureTimes.length >= MAX_FAILURES) fallBack(error);
}

/**
 * Whether the service would give this view as MJPEG, in which case a failure was the player's own.
 * @param {StreamRequest | null} requested
 */
const isAvailable = (requested) =>
  request("stream", queryOf(requested), { method: "HEAD" }).then(
    () => true,
    () => false,
  );

/** @param {AbortSignal} stopped */
async function keepPlaying(stopped) {
  let isSharedOnly = /** @type {boolean} */ (false);
  while (!stopped.aborted) {
    const requested = isSharedOnly ? null : streamRequest();
    const { error, isOpen, hasShown } = await play(requested, stopped);
    if (error && !stopped.aborted) await checkFrozen();
    const isPlayersFault = error instanceof PlaybackError || (error && !hasShown && (await isAvailable(requested)));
    if (stopped.aborted) return;
    const isRefused = !isOpen && !isPlayersFault && error instanceof RefusedError;
    if (isPlayersFault && presentIndex() !== playerIndex) jpegIndex = PLAYERS.length - 1;
    else if (error instanceof UnsupportedError) fallBack(error);
    else if (isPlayersFault) countFailure(error);
    else if (isRefused && !requested) stream.refusal = error.message;
    else if (isRefused && requested && (await isAvailable(null))) {
      // A wrong change, made while no stream was open, must not cost the earlier ones.
      if (revert(requested)) {
        notifyError(error);
        continue;
      }
      notify(`This is the shared view, because ${error.message}`);
    }
    isSharedOnly = isRefused ? !isSharedOnly : isSharedOnly && Boolean(isPlayersFault);
    const isAtOnce = error ? error instanceof UnsupportedError || (isRefused && isSharedOnly) : hasShown;
    if (!isAtOnce) await sleep(RETRY_MS);
  }
}

/** A hidden tab lets go of the stream, so that the camera's computer can rest. */
function restart() {
  running?.abort();
  if ((document.hidden && !playsWhileHidden) || stream.moment?.isLost) return;
  [running, stream.startedAt] = [new AbortController(), Date.now()];
  setTimeout(keepPlaying, 0, running.signal); // By then the old one has left the screen.
}

/** @param {string | null} format */
export function useFormat(format) {
  const index = PLAYERS.findIndex((player) => player.format === format);
  usePlayer(Math.max(index, 0), "");
  restart();
}

/** @param {Moment | null} moment Null for the live picture. */
export function showFrozen(moment) {
  [stream.moment, stream.refusal, onScreen.capturedAt] = [moment, "", null];
  restart();
}

/** Asks whether the service still has the frozen picture, which also makes it keep that. */
export async function checkFrozen() {
  const { moment } = stream;
  if (!moment || moment.isLost) return;
  const answer = await request("page/hold", { frozen: moment.name }, { method: "POST" }).catch(() => null);
  if ((await answer?.json())?.result === false && moment === stream.moment) showFrozen({ ...moment, isLost: true });
}

/** @param {boolean} plays */
export function playWhileHidden(plays) {
  const isChange = plays !== playsWhileHidden;
  playsWhileHidden = plays;
  if (isChange && document.hidden) restart();
}

document.addEventListener("visibilitychange", restart);
