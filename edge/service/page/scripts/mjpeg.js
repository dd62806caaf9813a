// Plays /stream.

import { latin1, partsOf } from "./bytes.js";
import { PlaybackError } from "./errors.js";
import { onScreen } from "./onscreen.js";
import { coalesced, request, sleep, urlOf } from "./requests.js";
import { mount, paint, reveal } from "./screen.js";
import { connection } from "./state.js";

/** @import { Bytes, Player } from "./types.js" */

const MAX_HEADER_BYTES = 256;
const CHECK_MS = 250;

/**
 * Where a part's JPEG begins, and where it ends.
 * @param {Bytes} bytes
 */
function extent(bytes) {
  const header = /Content-Length: (\d+)\r\n.*?\r\n\r\n/s.exec(latin1(bytes.subarray(0, MAX_HEADER_BYTES)));
  if (!header && bytes.length >= MAX_HEADER_BYTES) throw new PlaybackError("this browser hides the stream's framing");
  const start = header ? header.index + header[0].length : 0;
  return [start, start + Number(header?.[1] ?? 0)];
}

/**
 * Reads the parts itself, and so knows their bytes, and when they stop. A slow browser skips to the newest.
 * @type {Player}
 */
export async function playMjpeg(query, { signal, opened, received, shown }) {
  const response = await request("stream", query, { signal });
  opened();
  /** @type {Bytes} */
  let newest;
  const draw = coalesced(async () => {
    const [head, jpeg] = [newest.subarray(0, extent(newest)[0]), newest.subarray(extent(newest)[0])];
    const bitmap = await createImageBitmap(new Blob([jpeg], { type: "image/jpeg" }));
    if (!signal.aborted && !onScreen.isHeld) {
      paint(bitmap);
      shown(Number(/X-Timestamp: (\S+)/.exec(latin1(head))?.[1]));
    }
    bitmap.close();
  });
  for await (const part of partsOf(response, (bytes) => extent(bytes)[1], received)) {
    newest = part;
    draw();
  }
}

/**
 * For a browser that keeps multipart answers from scripts. An <img> tells nothing, so the service's word must do.
 * @type {Player}
 */
export async function playInImage(query, { signal, opened, received, shown, fail }) {
  await request("stream", { ...query, key: null }, { method: "HEAD" });
  if (signal.aborted) return;
  opened();
  const image = Object.assign(new Image(), { alt: "", src: urlOf("stream", { ...query, opened: Date.now() }) });
  mount(image, signal);
  image.onerror = () => fail(new Error("the stream broke off"));
  while (!signal.aborted) {
    if (image.naturalWidth && connection.isStreaming && !onScreen.isHeld) {
      reveal(image);
      received(0);
      shown();
    }
    await sleep(CHECK_MS);
  }
}
