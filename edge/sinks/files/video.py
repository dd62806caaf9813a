"""Video files, with the input's timestamps, colour tags and sound."""

import contextlib
import threading
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from edge.errors import InputError
from edge.formats.avframes import MATRICES, tag_colors, to_av
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.frames.layouts import PixelLayout
from edge.frames.tags import DEFAULT_RATE, SECOND_NS, Tags, note, usual_matrix
from edge.sinks.files.base import StreamSink, note_lost_profile, recode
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
_LOSSLESS_OPTIONS = {"qp": "0", "lossless": "1"}


class VideoSink(StreamSink):
    """H.264; VP9 in WebM; and lossless FFV1 in Matroska for the depths that H.264 lacks."""

    def __init__(self, name: str, muxer: str, tags: Tags, source: Origin, crf: int | None) -> None:
        super().__init__(name, tags)
        self._muxer, self._source = muxer, source
        self._crf = _DEFAULT_CRF if crf is None else crf
        self._rate = source.rate or DEFAULT_RATE
        # These have no timestamps: a frame is a tick of the clock.
        self._time_base = 1 / self._rate if muxer in ("avi", "h264") else tags.time_base or _clock_for(self._rate)
        self._container: Any = None
        # An interrupted job aborts from another thread, and FFmpeg would crash if closed in mid-frame.
        self._lock = threading.RLock()
        self._tracks: TrackCopier | None = None
        self._pts: int | None = None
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
        tags = self._tags
        context.width, context.height = frame.size
        context.pix_fmt = PixelLayout(frame.format, frame.bits).name
        context.time_base = self._track.time_base = self._time_base
        context.sample_aspect_ratio = tags.pixel_aspect
        context.thread_type = "AUTO"
        context.options = {**_ENCODER_OPTIONS[codec], **({"crf": str(self._crf)} if self._crf else _LOSSLESS_OPTIONS)}
        tag_colors(context, frame)
        context.color_primaries, context.color_trc = tags.primaries, tags.transfer
        # An untagged video stays so, unless its new size would make players assume another matrix.
        if tags.matrix is not None and MATRICES.get(tags.matrix, usual_matrix(frame.size)) is frame.matrix:
            context.colorspace = tags.matrix

    def _append(self, frame: Frame) -> None:
        pts = round(Fraction(frame.timestamp_ns - self._origin_ns, SECOND_NS) / self._time_base)
        self._pts = pts if self._pts is None else max(pts, self._pts + 1)
        with self._encoding():
            picture = to_av(frame)
            picture.pts, picture.time_base = self._pts, self._time_base
            self._container.mux(self._track.encode(picture))
            if self._tracks:
                self._tracks.write_until(self._pts * self._time_base)

    def _end(self) -> None:
        with self._encoding():
            self._container.mux(self._track.encode(None))
            if self._tracks:
                self._tracks.finish((self._pts or 0) * self._time_base + 1 / self._rate)
            self._container.close()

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


def _clock_for(rate: Fraction) -> Fraction:
    """A time base that is exact for steady frames, and fine enough for uneven ones."""
    return _CLOCK if (1 / rate / _CLOCK).denominator == 1 else Fraction(1, rate.numerator * -(-1000 // rate.numerator))
