// Plays /stream.mp4 through Media Source Extensions.
//
// Each frame is given the duration that ends the buffer about a fixed lead ahead of the playhead. So the timeline has no
// gaps and cannot run ahead, whatever the rate, without seeks, which need a key frame, or changes of speed, which stall Safari.

import { partsOf } from "./bytes.js";
import { Glitch, Unplayable } from "./faults.js";
import { frameOf, segmentLength, ticksASecond } from "./mp4.js";
import { ask } from "./requests.js";
import { mount, reveal } from "./screen.js";

// An iPhone has only the managed form. WebKit has no mode for low delay, so it gets more in hand.
const Source = window.ManagedMediaSource ?? window.MediaSource;
const LEAD_SECONDS = window.ManagedMediaSource ? 0.3 : 0.07;
const [SLACK_SECONDS, PULL_TO_LEAD] = [0.03, 0.1];
const SHORTEST_SECONDS = 0.002;
const KEPT_SECONDS = 1;
const MOST_LATE_MS = 3000;

const event = (target, name) => new Promise((resolve) => target.addEventListener(name, resolve, { once: true }));

function startVideo(source, { signal, fail }) {
  // The managed form opens only if AirPlay is ruled out.
  const video = Object.assign(document.createElement("video"), {
    muted: true,
    playsInline: true,
    disableRemotePlayback: true,
  });
  const url = (video.src = URL.createObjectURL(source));
  mount(video, signal);
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  video.onerror = () => fail(new Glitch("this browser could not decode the video"));
  // It asks for no more only with many seconds in hand, and a new stream is then the way back to the present.
  source.addEventListener("endstreaming", () => fail(new Glitch("this browser stopped taking the video")));
  const play = () =>
    video
      .play()
      .catch(
        ({ name }) =>
          name === "NotAllowedError" && fail(new Unplayable("this browser does not let video start by itself")),
      );
  video.onpause = () => signal.aborted || play();
  play();
  return video;
}

/** Frame callbacks are prompt, but not every browser has them. */
function showFrom(seconds, video, { signal, shown }) {
  function show(time) {
    if (signal.aborted || time < seconds - SHORTEST_SECONDS / 2) return;
    reveal(video);
    shown();
  }
  video.ontimeupdate = () => video.readyState >= video.HAVE_CURRENT_DATA && show(video.currentTime);
  video.requestVideoFrameCallback?.(function onFrame(_, { mediaTime }) {
    show(mediaTime);
    if (!signal.aborted) video.requestVideoFrameCallback(onFrame);
  });
}

function update(buffer, method, ...values) {
  try {
    buffer[method](...values);
  } catch {
    throw new Glitch("this browser did not take the video");
  }
  return event(buffer, "updateend");
}

/** Frames arrive unevenly. Within the slack, each keeps most of the camera's own interval, and the lead takes the rest. */
function evenOut(toLead, interval) {
  const wanted = (1 - PULL_TO_LEAD) * (interval - toLead);
  return toLead + Math.max(-SLACK_SECONDS, Math.min(wanted, SLACK_SECONDS));
}

async function feed(segments, video, buffer, session) {
  const { value: header } = await segments.next();
  if (!header) return;
  const [rate, keyFrames] = [ticksASecond(header), []];
  let [end, unplayed, isPresent] = [0, [], false];
  await update(buffer, "appendBuffer", header);
  for await (const fragment of segments) {
    const [frame, now, playhead, start] = [frameOf(fragment), performance.now(), video.currentTime, end / rate];
    unplayed = [...unplayed.filter((each) => each.start >= playhead), { start, came: now }];
    if (now - unplayed[0].came > MOST_LATE_MS) throw new Glitch("this browser cannot keep up with the video");
    // A removal runs on to the next key frame, so it must end just short of one that has been played.
    if (keyFrames[0] < playhead - KEPT_SECONDS)
      await update(buffer, "remove", 0, keyFrames.shift() - SHORTEST_SECONDS / 2);
    if (start && frame.isKey) keyFrames.push(start);
    // A stream begins with hurried frames from the last key frame on, which would look like a jump back in time.
    if (!isPresent && frame.duration > rate * SHORTEST_SECONDS) {
      isPresent = true;
      showFrom(start, video, session);
    }
    const seconds = isPresent ? evenOut(playhead + LEAD_SECONDS - start, frame.duration / rate) : 0;
    const duration = Math.ceil(rate * Math.max(seconds, SHORTEST_SECONDS));
    frame.retime(end, duration);
    end += duration;
    await update(buffer, "appendBuffer", fragment);
  }
}

export async function playH264(parameters, session) {
  if (!Source) throw new Unplayable("this browser has no Media Source Extensions");
  const response = await ask("stream.mp4", parameters, { signal: session.signal });
  const type = response.headers.get("Content-Type");
  if (!Source.isTypeSupported(type)) throw new Unplayable("this browser has no decoder for it");
  session.opened();
  const source = new Source();
  const video = startVideo(source, session);
  await event(source, "sourceopen");
  await feed(partsOf(response, segmentLength, session.received), video, source.addSourceBuffer(type), session);
}
