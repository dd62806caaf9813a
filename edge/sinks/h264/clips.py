"""Writes H.264 that is already encoded as one plain MP4, in which all pictures have one size."""

import contextlib
import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

import av
import numpy as np

from edge.core.scaler import resize
from edge.core.types import Size
from edge.errors import EdgeError
from edge.frames.clock import capture_time
from edge.frames.frame import Frame
from edge.sinks.h264.codec import Codec
from edge.sinks.h264.encoders import RateSettings
from edge.sinks.h264.muxing import Muxer, played
from edge.sinks.h264.packets import EncoderOptions, Packet, Track

Run = Sequence[Packet]
"""From a key frame up to the next."""

_LEAST_STEP_NS = 10**6
# A picture that stood for longer than this at the end is repeated there, or players would cut it short.
_LONGEST_TAIL_NS = 5 * 10**8
# Shapes that differ by less have only been rounded differently.
_SAME_SHAPE = 0.98
_BLACK = 16, 128, 128


class ClipWriter:
    """Runs of the largest size are copied. The others are encoded again, as are those that overlap in time."""

    def __init__(self, runs: Sequence[Run], end_ns: int, most_bytes: float) -> None:
        """What is encoded again takes at most `most_bytes`."""
        self._runs, self._end_ns, self._most_bytes = runs, end_ns, most_bytes
        # A no-signal picture may have any size, and no detail to lose.
        self._track = max(runs, key=lambda run: (not run[0].is_card, math.prod(run[0].track.size)))[0].track
        # A view that is joined under way begins with its last key frame, from before the end of the view before it.
        self._earliest = [0, *itertools.accumulate((run[-1].timestamp_ns + _LEAST_STEP_NS for run in runs[:-1]), max)]
        self._has_tail = end_ns - runs[-1][-1].timestamp_ns > _LONGEST_TAIL_NS
        self._copies = [
            run[0].track == self._track and run[0].timestamp_ns >= least and not (self._has_tail and run is runs[-1])
            for run, least in zip(runs, self._earliest, strict=True)
        ]
        self.size, self.would_encode = self._track.size, not all(self._copies)

    def write(self, file: BinaryIO, *, may_encode: bool, is_cancelled: Callable[[], bool]) -> None:
        """Unless it `may_encode`, the size changes within the file, which some players do not follow."""
        try:
            with contextlib.closing(self._uniform() if may_encode else self._as_they_are()) as packets:
                first = next(packets)
                metadata = {"creation_time": f"{capture_time(first):%Y-%m-%dT%H:%M:%SZ}"}
                with contextlib.closing(Muxer(first, "mp4", metadata, file)) as muxer:
                    for packet in itertools.chain([first], packets):
                        if is_cancelled():
                            raise EdgeError("the clip was discarded")
                        muxer.add(packet)
                    muxer.finish()
        except av.FFmpegError as error:
            raise EdgeError(f"cannot write the clip: {error.strerror}") from error

    def _as_they_are(self) -> Generator[Packet, None, None]:
        is_mixed, written_ns = any(run[0].track != self._track for run in self._runs), -_LEAST_STEP_NS
        for packet in itertools.chain(*self._runs):
            written_ns = max(packet.timestamp_ns, written_ns + _LEAST_STEP_NS)
            yield (packet.with_parameters() if is_mixed and packet.is_key else packet)._replace(timestamp_ns=written_ns)

    def _uniform(self) -> Generator[Packet, None, None]:
        runs, track = self._runs, self._track
        (first,) = played(runs[0][:1])
        blank = _blank(first, track.size, runs[0][0].timestamp_ns - _LEAST_STEP_NS)
        options = _options(track, self._end_ns - blank.timestamp_ns, self._most_bytes)
        with contextlib.closing(Codec(blank, options)) as codec:
            # Only an encoder that sets a decoder up in the same way can have its packets between the others.
            may_copy = codec.encode(blank)[0].track == track
            for run, earliest, is_copied in zip(runs, self._earliest, self._copies, strict=True):
                if is_copied and may_copy:
                    yield from run
                    continue
                frames = _shown(run, earliest, self._end_ns if self._has_tail and run is runs[-1] else None)
                for index, frame in enumerate(frames):
                    yield from codec.encode(_fitted(frame, track.size), as_key=not index)


def _options(track: Track, length_ns: int, most_bytes: float) -> EncoderOptions:
    usual, most = EncoderOptions(track.rate), 8 * most_bytes / (length_ns / 1e9)
    return usual if RateSettings.of(track.size, usual).bit_rate <= most else usual._replace(megabits=most / 1e6)


def _shown(run: Run, earliest_ns: int, repeated_at_ns: int | None) -> Iterator[Frame]:
    for packet, frame in zip(run, played(run), strict=False):
        if packet.timestamp_ns >= earliest_ns:
            yield replace(frame, timestamp_ns=packet.timestamp_ns)
        if repeated_at_ns and packet is run[-1]:
            yield replace(frame, timestamp_ns=repeated_at_ns)


def _blank(like: Frame, size: Size, timestamp_ns: int) -> Frame:
    shapes = like.format.plane_shapes(size)
    planes = tuple(np.full(shape, level, np.uint8) for shape, level in zip(shapes, _BLACK, strict=True))
    return replace(like, planes=planes, timestamp_ns=timestamp_ns)


def _fitted(frame: Frame, size: Size) -> Frame:
    """Scaled as a browser would have, and between black bars if it has been turned."""
    if frame.size == size:
        return frame
    shares = [side / room for side, room in zip(frame.size, size, strict=True)]
    shares = [1 if share > _SAME_SHAPE * max(shares) else share / max(shares) for share in shares]
    width, height = (max(round(share * room / 2), 1) for share, room in zip(shares, size, strict=True))
    left, top = (size[0] // 2 - width) // 2, (size[1] // 2 - height) // 2
    result = _blank(frame, size, frame.timestamp_ns)
    for plane, out, step in zip(frame.planes, result.planes, (2, 1, 1), strict=True):
        resized = resize(plane, size=(step * width, step * height), method="bicubic")
        out[step * top : step * (top + height), step * left : step * (left + width)] = resized
    return result
