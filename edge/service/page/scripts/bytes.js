// Cuts a response that never ends into its parts.

/** @import { Bytes } from "./types.js" */

/**
 * Gives each whole part.
 * @param {Response} response
 * @param {(bytes: Bytes) => number} lengthOf Of the part that the bytes begin with, or 0 if it cannot tell yet.
 * @param {(count: number) => void} received
 */
export async function* partsOf(response, lengthOf, received) {
  if (!response.body) return;
  const reader = response.body.getReader();
  let buffer = new Uint8Array(0);
  let [start, end] = [0, 0];
  while (true) {
    const { value: chunk } = await reader.read();
    if (!chunk) return;
    received(chunk.length);
    if (end + chunk.length > buffer.length) {
      // A new buffer, since parts of the old one may still be in use.
      const rest = buffer.subarray(start, end);
      buffer = new Uint8Array(2 * (rest.length + chunk.length));
      buffer.set(rest);
      [start, end] = [0, rest.length];
    }
    buffer.set(chunk, end);
    end += chunk.length;
    while (true) {
      const length = lengthOf(buffer.subarray(start, end));
      if (!length || start + length > end) break;
      yield buffer.subarray(start, start + length);
      start += length;
    }
  }
}

/** @param {Bytes} bytes */
export const latin1 = (bytes) => String.fromCharCode(...bytes);
