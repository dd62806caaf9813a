// The little that the player needs to know of the MP4 that sinks/h264/fragments.py writes.

import { latin1 } from "./bytes.js";

/** @import { Bytes } from "./types.js" */

const HEADER = 8;
const [TIMESCALE_AT, START_AT, DURATION_AT, FLAGS_AT] = [12, 4, 12, 20];
const NOT_KEY = 0x10000;

/** @param {Bytes} bytes */
const fields = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
/**
 * @param {Bytes} bytes
 * @param {number} at
 */
const typeAt = (bytes, at) => latin1(bytes.subarray(at + 4, at + HEADER));
/**
 * @param {Bytes} bytes
 * @param {number} at
 */
const endOf = (bytes, at) => at + Math.max(fields(bytes).getUint32(at), HEADER);

/**
 * The length of a segment: the boxes up to a moov or an mdat.
 * @param {Bytes} bytes
 */
export function segmentLength(bytes) {
  for (let at = 0; at + HEADER <= bytes.length; at = endOf(bytes, at)) {
    if (["moov", "mdat"].includes(typeAt(bytes, at))) return endOf(bytes, at);
  }
  return 0;
}

/** @param {Bytes} segment */
export const isHeader = (segment) => typeAt(segment, 0) === "ftyp";

/**
 * The content of the box at the end of a path.
 * @param {Bytes} bytes
 * @param {string[]} path
 * @returns {DataView}
 */
function findBox(bytes, [type, ...deeper]) {
  for (let at = 0; at + HEADER <= bytes.length; at = endOf(bytes, at)) {
    if (typeAt(bytes, at) !== type) continue;
    const content = bytes.subarray(at + HEADER, endOf(bytes, at));
    return deeper.length ? findBox(content, deeper) : fields(content);
  }
  throw new Error(`the video has no ${type} box`);
}

/**
 * Ticks a second.
 * @param {Bytes} header
 */
export const timescaleOf = (header) => findBox(header, ["moov", "trak", "mdia", "mdhd"]).getUint32(TIMESCALE_AT);

/**
 * The one frame of a fragment, with its times in ticks.
 * @param {Bytes} fragment
 */
export function frameOf(fragment) {
  const [times, run] = ["tfdt", "trun"].map((type) => findBox(fragment, ["moof", "traf", type]));
  return {
    isKey: !(run.getUint32(FLAGS_AT) & NOT_KEY),
    start: Number(times.getBigUint64(START_AT)),
    duration: run.getUint32(DURATION_AT),
    /**
     * @param {number} start
     * @param {number} duration
     */
    retime(start, duration) {
      times.setBigUint64(START_AT, BigInt(start));
      run.setUint32(DURATION_AT, duration);
    },
  };
}
