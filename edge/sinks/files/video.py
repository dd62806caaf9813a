"""Video files, with the input's timestamps, colour tags and sound."""

import contextlib
import functools
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from edge.core.types import Image
from edge.errors import InputError
from edge.formats.avframes import MATRICES, tag_colors, to_av
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.layouts import PixelLayout
from edge.frames.tags import DEFAULT_RATE, SECOND_NS, Tags, note, usual_matrix
from edge.sinks.files.base import StreamSink, note_lost_profile, recode
from edge.sinks.files.steady import STEADY_MUXERS
from edge.sinks.files.tracks import TrackCopier
from edge.streaming.ends import Origin

_DEFAULT_CRF = 18
_MAX_SIDE = 16384
_CLOCK = Fraction(1, 90_000)
_ENCODER_OPTIONS = {
    "libx264": {"preset": "veryfast"},
    "libvpx-vp9": {"cpu-used": "4", "row-mt": "1", "b": "0"},
    "ffv1": {},
}
_LOSSLESS_OPTIONS = {"libx264": {"qp": "0"}, "libvpx-vp9": {"lossless": "1"}}
_FFV1_ALPHA_FORMATS = {"rgba": "bgra"}


class VideoSink(StreamSink):
    """H.264; VP9 in WebM; and lossless FFV1 in Matroska for the depths and the alpha that H.264 lacks."""

    _latest: Frame

    def __init__(self, name: str, muxer: str, tags: Tags, source: Origin, crf: int | None) -> None:
        super().__init__(name, tags)
        self._muxer, self._source = muxer, source
        self._crf = _DEFAULT_CRF if crf is None else crf
        self._rate = source.steady_rate or source.rate or DEFAULT_RATE
        # These have no timestamps: a frame is a tick of the clock.
        self._time_base = 1 / self._rate if muxer in ("avi", "h264") else tags.time_base or _clock_for(self._rate)
        self._container: Any = None
        # An interrupted job aborts from another thread, and FFmpeg would crash if closed in mid-frame.
        self._lock = threading.RLock()
        self._tracks: TrackCopier | None = None
        self._pts: int | None = None
        self._durations: dict[int, int] = {}
        """By the timestamps of the frames that the encoder has yet to give back."""
        self._packets: deque[Any] = deque()
        if source.side_tracks:
            source.side_tracks.wanted = True

    def abort(self) -> None:
        if self._container:
            with self._lock, contextlib.suppress(av.FFmpegError):
                self._container.close()
        super().abort()

    def _begin(self, frame: Frame) -> Frame:
        if max(frame.size) > _MAX_SIDE:
            raise InputError(f"{self._name}: video holds at most {_MAX_SIDE:,} pixels a side")
        codec, frame = self._choose_coding(frame)
        note_lost_profile(self._name, self._tags)
        self._origin_ns = 0 if self._source.side_tracks else frame.timestamp_ns
        with self._encoding():
            options = {"movflags": "+faststart"} if self._muxer in ("mp4", "mov") and not self._output.direct else {}
            self._container = av.open(f"file:{Path(self._output.temp_path).absolute()}", "w", self._muxer, options)
            self._track = self._container.add_stream(codec, rate=self._rate)
            self._configure(self._track.codec_context, codec, frame)
            if self._source.side_tracks:
                self._tracks = TrackCopier(self._source.side_tracks, self._container, self._name)
        return frame

    def _choose_coding(self, frame: Frame) -> tuple[str, Frame]:
        if self._muxer == "matroska" and frame.bits > 10 and (frame.format.is_yuv or frame.format is PixelFormat.GRAY):
            return "ffv1", frame
        is_transparent = frame.format.has_alpha and frame.planes[0][..., -1].min() < frame.peak
        if self._muxer == "matroska" and is_transparent:
            return "ffv1", recode(frame, self._name, PixelFormat.RGBA, frame.bits)
        # VP9 has alpha only with 4:2:0, which would spoil an opaque picture that is to be lossless.
        if self._muxer == "webm" and frame.format.has_alpha and (is_transparent or self._crf):
            if not self._crf:
                note(self._name, "VP9 holds transparency only with colour at half the resolution; .mkv is lossless")
            return "libvpx-vp9", recode(frame, self._name, PixelFormat.RGBA, 8)
        codec = "libvpx-vp9" if self._muxer == "webm" else "libx264"
        format = frame.format if frame.format.is_yuv else PixelFormat.YUV420 if self._crf else PixelFormat.YUV444
        if codec == "libx264" and any(side % pitch for side, pitch in zip(frame.size, format.subsampling, strict=True)):
            note(
                self._name,
                "H.264 holds an odd size only as 4:4:4, which not every player shows; an even size avoids it",
            )
            format = PixelFormat.YUV444
        bits = 10 if frame.bits > 8 and frame.format.is_yuv else 8
        if frame.format.is_yuv:
            return codec, recode(frame, self._name, format, bits, full_range=frame.full_range)
        return codec, recode(frame, self._name, format, bits, usual_matrix(frame.size), full_range=False)

    def _configure(self, context: Any, codec: str, frame: Frame) -> None:
        tags, (frame, alpha) = self._tags, self._split(frame)
        context.width, context.height = frame.size
        name = PixelLayout(frame.format, frame.bits).name
        context.pix_fmt = _FFV1_ALPHA_FORMATS.get(name, name) if alpha is None else "yuva420p"
        context.time_base = self._track.time_base = self._time_base
        context.sample_aspect_ratio = tags.pixel_aspect
        context.thread_type = "AUTO"
        quality = {"crf": str(self._crf)} if self._crf and codec != "ffv1" else _LOSSLESS_OPTIONS.get(codec, {})
        context.options = _ENCODER_OPTIONS[codec] | quality
        if self._source.steady_rate and codec == "libx264":
            context.max_b_frames = 0  # MP4 times frames in the order of decoding, and readers then miscount long ones.
        tag_colors(context, frame)
        context.color_primaries, context.color_trc = tags.primaries, tags.transfer
        # An untagged video stays so, unless its new size would make players assume another matrix.
        matrix = None if frame.format.has_alpha else tags.matrix
        if matrix is not None and MATRICES.get(matrix, usual_matrix(frame.size)) is frame.matrix:
            context.colorspace = matrix

    def _split(self, frame: Frame) -> tuple[Frame, Image | None]:
        """VP9 codes alpha apart from the YUV."""
        if not (frame.format.has_alpha and self._muxer == "webm"):
            return frame, None
        from edge.frames.color import convert  # Brings in OpenCV, which most jobs can do without.

        colors = convert(frame, PixelFormat.YUV420, matrix=usual_matrix(frame.size), full_range=False)
        return colors, frame.planes[0][..., -1]

    def _append(self, frame: Frame) -> None:
        pts = self._ticks(frame.timestamp_ns)
        if self._pts is not None:
            pts = max(pts, self._pts + 1)
            self._durations[self._pts] = pts - self._pts
            if self._muxer == "h264" and pts > self._pts + 1:
                note(self._name, f"has no timestamps, so uneven frames will play at {float(self._rate):g} a second")
        self._pts, self._latest = pts, frame
        with self._encoding():
            picture = to_av(*self._split(frame))
            picture.pts, picture.time_base = self._pts, self._time_base
            self._mux(self._track.encode(picture), unless=pts)
            if self._tracks:
                self._tracks.write_until(self._pts * self._time_base)

    def _end(self) -> None:
        latest, step_ns = self._latest, round(SECOND_NS / self._rate)
        end_ns = self._source.end_of(latest.timestamp_ns) or latest.timestamp_ns + step_ns
        if end_ns - latest.timestamp_ns > 1.5 * step_ns and (self._muxer in STEADY_MUXERS or not _sets_durations()):
            self._append(replace(latest, timestamp_ns=end_ns - step_ns))  # Only a repeat can mark the end.
        last = self._pts or 0
        self._durations[last] = duration = max(self._ticks(end_ns) - last, 1)
        with self._encoding():
            self._mux(self._track.encode(None))
            if self._tracks:
                self._tracks.finish((last + duration) * self._time_base)
            self._container.close()

    def _ticks(self, timestamp_ns: int) -> int:
        return round(Fraction(timestamp_ns - self._origin_ns, SECOND_NS) / self._time_base)

    def _mux(self, packets: list[Any], unless: int | None = None) -> None:
        """Each packet says how long its frame lasts, so that of the newest frame, `unless`, has to wait."""
        self._packets.extend(packets)
        while self._packets and (unless is None or self._packets[0].pts != unless):
            packet = self._packets.popleft()
            duration = self._durations.pop(packet.pts, 0)
            if _sets_durations():
                packet.duration = duration
            self._container.mux(packet)

    @contextlib.contextmanager
    def _encoding(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except BaseException as error:
            self.abort()
            # FFmpeg's general failure, -1, arrives as a PermissionError.
            from_system = isinstance(error, OSError | MemoryError) and not isinstance(error, PermissionError)
            if isinstance(error, av.FFmpegError) and not from_system:
                cause = f"its size, timing or sound is damaged or does not suit the format ({error.strerror})"
                raise InputError(f"{self._source.name} cannot be encoded as {self._name}: {cause}") from error
            raise


@functools.cache
def _sets_durations() -> bool:
    """Old releases of PyAV cannot."""
    with contextlib.suppress(AttributeError):
        av.Packet(1).duration = 1
        return True
    return False


def _clock_for(rate: Fraction) -> Fraction:
    """A time base that is exact for steady frames, and fine enough for uneven ones."""
    return _CLOCK if (1 / rate / _CLOCK).denominator == 1 else Fraction(1, rate.numerator * -(-1000 // rate.numerator))
