// Plays /stream.mp4 through Media Source Extensions.
//
// Each frame is given the duration that ends the buffer about a fixed lead ahead of the playhead. So the timeline has no
// gaps and cannot run ahead, whatever the rate, without seeks, which need a key frame, or changes of speed, which stall Safari.

import { partsOf } from "./bytes.js";
import { PlaybackError, UnsupportedError } from "./errors.js";
import { frameOf, isHeader, segmentLength, timescaleOf } from "./mp4.js";
import { onScreen } from "./onscreen.js";
import { request } from "./requests.js";
import { mount, reveal } from "./screen.js";

/** @import { Bytes, Player, Session } from "./types.js" */

// An iPhone has only the managed form. WebKit has no mode for low delay, so it gets a longer lead.
const Source = window.ManagedMediaSource ?? window.MediaSource;
const LEAD_SECONDS = window.ManagedMediaSource ? 0.3 : 0.07;
const [SLACK_SECONDS, PULL_TO_LEAD] = [0.03, 0.1];
const SHORTEST_SECONDS = 0.002;
const KEPT_SECONDS = 1;
const MAX_LATE_MS = 3000;

/**
 * @param {EventTarget} target
 * @param {string} name
 */
const nextEvent = (target, name) => new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));

/**
 * @param {MediaSource} source
 * @param {Session} session
 */
function startVideo(source, { signal, fail }) {
  const url = URL.createObjectURL(source);
  // The managed form opens only if AirPlay is ruled out.
  const video = Object.assign(document.createElement("video"), {
    muted: true,
    playsInline: true,
    disableRemotePlayback: true,
  });
  video.src = url;
  mount(video, signal);
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  video.onerror = () => fail(new PlaybackError("this browser could not decode the video"));
  // It asks for no more only with many seconds buffered, and a new stream is then the way back to the present.
  source.addEventListener("endstreaming", () => fail(new PlaybackError("this browser stopped taking the video")));
  const play = () =>
    video.play().catch(({ name }) => {
      if (name === "NotAllowedError") fail(new UnsupportedError("this browser does not let video start by itself"));
    });
  video.onpause = () => signal.aborted || play();
  play();
  return video;
}

/**
 * Frame callbacks are prompt, but not every browser has them.
 * @param {number} seconds
 * @param {HTMLVideoElement} video
 * @param {Session} session
 * @param {(time: number) => number | undefined} capturedAt
 */
function showFrom(seconds, video, { signal, shown }, capturedAt) {
  /** @param {number} time */
  function show(time) {
    if (signal.aborted || onScreen.isHeld || time < seconds - SHORTEST_SECONDS / 2) return;
    reveal(video);
    shown(capturedAt(time));
  }
  video.ontimeupdate = () => video.readyState >= video.HAVE_CURRENT_DATA && show(video.currentTime);
  video.requestVideoFrameCallback?.(function onFrame(_, { mediaTime }) {
    show(mediaTime);
    if (!signal.aborted) video.requestVideoFrameCallback(onFrame);
  });
}

/**
 * @param {SourceBuffer} buffer
 * @param {() => void} start
 */
function update(buffer, start) {
  try {
    start();
  } catch {
    throw new PlaybackError("this browser did not take the video");
  }
  return nextEvent(buffer, "updateend");
}

/**
 * Frames arrive unevenly. Within the slack, each keeps most of the camera's own interval, and the lead takes the rest.
 * @param {number} toLead
 * @param {number} interval
 */
function evenOut(toLead, interval) {
  const wanted = (1 - PULL_TO_LEAD) * (interval - toLead);
  return toLead + Math.max(-SLACK_SECONDS, Math.min(wanted, SLACK_SECONDS));
}

/**
 * @param {AsyncGenerator<Bytes, void>} segments
 * @param {HTMLVideoElement} video
 * @param {SourceBuffer} buffer
 * @param {Session} session
 * @param {number} origin The capture time that the stream's own times count from.
 */
async function feed(segments, video, buffer, session, origin) {
  const { value: header } = await segments.next();
  if (!header) return;
  const timescale = timescaleOf(header);
  /** @type {number[]} */
  const keyFrames = [];
  /** @type {{ start: number, arrivedAt: number, capturedAt: number }[]} */
  let recent = [];
  /** @param {number} time */
  const capturedAt = (time) => recent.filter(({ start }) => start <= time + SHORTEST_SECONDS / 2).pop()?.capturedAt;
  let end = 0;
  let isLive = false;
  await update(buffer, () => buffer.appendBuffer(header));
  for await (const fragment of segments) {
    // The picture changes its size with the zoom, on the same timeline.
    if (isHeader(fragment)) {
      await update(buffer, () => buffer.appendBuffer(fragment));
      continue;
    }
    const [frame, now, playhead, start] = [frameOf(fragment), performance.now(), video.currentTime, end / timescale];
    recent = recent.filter((_, index) => !(recent[index + 1]?.start < playhead - KEPT_SECONDS));
    recent.push({ start, arrivedAt: now, capturedAt: origin + (frame.start + frame.duration) / timescale });
    if (now - (recent.find((each) => each.start >= playhead)?.arrivedAt ?? now) > MAX_LATE_MS)
      throw new PlaybackError("this browser cannot keep up with the video");
    // A removal runs on to the next key frame, so it must end just short of one that has been played.
    if (keyFrames[0] < playhead - KEPT_SECONDS) {
      await update(buffer, () => buffer.remove(0, keyFrames[0] - SHORTEST_SECONDS / 2));
      keyFrames.shift();
    }
    if (start && frame.isKey) keyFrames.push(start);
    // A stream begins with very short frames from the last key frame on, which would look like a jump back in time.
    if (!isLive && frame.duration > timescale * SHORTEST_SECONDS) {
      isLive = true;
      showFrom(start, video, session, capturedAt);
    }
    const seconds = isLive ? evenOut(playhead + LEAD_SECONDS - start, frame.duration / timescale) : 0;
    const duration = Math.ceil(timescale * Math.max(seconds, SHORTEST_SECONDS));
    frame.retime(end, duration);
    end += duration;
    await update(buffer, () => buffer.appendBuffer(fragment));
  }
}

/** @type {Player} */
export async function playH264(query, session) {
  if (!Source) throw new UnsupportedError("this browser has no Media Source Extensions");
  const response = await request("stream.mp4", query, { signal: session.signal });
  const type = response.headers.get("Content-Type") ?? "";
  if (!Source.isTypeSupported(type)) throw new UnsupportedError("this browser has no decoder for it");
  session.opened();
  const source = new Source();
  const video = startVideo(source, session);
  await nextEvent(source, "sourceopen");
  const segments = partsOf(response, segmentLength, session.received);
  await feed(segments, video, source.addSourceBuffer(type), session, Number(response.headers.get("X-Timestamp")));
}
