// The little that the player needs to know of the MP4 that sinks/h264/fragments.py writes.

import { text } from "./bytes.js";

const HEADER = 8;
const [TIMESCALE_AT, START_AT, DURATION_AT, FLAGS_AT] = [12, 4, 12, 20];
const NOT_KEY = 0x10000;
const fields = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const typeAt = (bytes, at) => text(bytes.subarray(at + 4, at + HEADER));

/** The length of a segment: the boxes up to a moov or an mdat. */
export function segmentLength(bytes) {
  for (let at = 0; at + HEADER <= bytes.length;) {
    const end = at + Math.max(fields(bytes).getUint32(at), HEADER);
    if (["moov", "mdat"].includes(typeAt(bytes, at))) return end;
    at = end;
  }
  return 0;
}

/** The content of the box at the end of a path. */
function find(bytes, type, ...deeper) {
  for (let at = 0, end; at + HEADER <= bytes.length; at = end) {
    end = at + Math.max(fields(bytes).getUint32(at), HEADER);
    if (typeAt(bytes, at) !== type) continue;
    const content = bytes.subarray(at + HEADER, end);
    return deeper.length ? find(content, ...deeper) : content;
  }
  throw new Error(`the video has no ${type} box`);
}

export const ticksASecond = (init) => fields(find(init, "moov", "trak", "mdia", "mdhd")).getUint32(TIMESCALE_AT);

/** The one frame of a fragment, with its times in ticks. */
export function frameOf(fragment) {
  const [times, run] = ["tfdt", "trun"].map((type) => fields(find(fragment, "moof", "traf", type)));
  return {
    isKey: !(run.getUint32(FLAGS_AT) & NOT_KEY),
    duration: run.getUint32(DURATION_AT),
    retime(start, duration) {
      times.setBigUint64(START_AT, BigInt(start));
      run.setUint32(DURATION_AT, duration);
    },
  };
}
