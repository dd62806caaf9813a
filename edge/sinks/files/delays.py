"""Times an animation so that a browser plays it at the speed of its source."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS, SHORTEST_DELAY, note
from edge.sinks.files.formats import PictureFormat


def timed(
    frames: Sequence[Frame], end_ns: int | None, format: PictureFormat, name: str
) -> tuple[list[Frame], list[int]]:
    """The frames to show, and for how many milliseconds. Browsers would slow down those that come too fast."""
    times = [frame.timestamp_ns for frame in frames]
    times.append(end_ns or 2 * times[-1] - times[-2])
    # Rounding the times, and not their differences, keeps an animation at its speed.
    tick = format.tick_ms
    ends = [round(Fraction((time - times[0]) * 1000, SECOND_NS * tick)) * tick for time in times[1:]]
    shortest = math.ceil(SHORTEST_DELAY * 1000 / tick) * tick
    shown, delays, start = [], [], 0
    waiting: list[tuple[int, Frame]] = []
    for frame, (before, end) in zip(frames, itertools.pairwise([0, *ends]), strict=True):
        waiting.append((end - before, frame))
        if end - start >= shortest:
            shown.append(max(waiting, key=lambda each: each[0])[1])
            delays.append(end - start)
            start, waiting = end, []
    if not shown:
        shown, delays = [frames[0]], [shortest]
    elif waiting:
        delays[-1] += max(ends[-1] - start, 0)
    if len(shown) < len(frames):
        left_out = f"{len(frames) - len(shown):,} of the {len(frames):,} frames are left out to keep the speed"
        note(name, f"browsers slow down a frame of under {shortest} ms, so {left_out}")
    if max(delays) > format.max_delay_ms:
        note(name, f"cannot show a frame for over {format.max_delay_ms // 1000:,} s; longer ones are cut to that")
    return shown, [min(delay, format.max_delay_ms) for delay in delays]
