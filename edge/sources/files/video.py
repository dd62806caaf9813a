"""Whatever FFmpeg can decode, as upright, progressive frames with their own timestamps."""

import contextlib
import itertools
import struct
import threading
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import av.filter
from av.sidedata.sidedata import Type as SideData

from edge.core.checks import MAX_INPUT_PIXELS
from edge.frames.avframes import from_av
from edge.frames.formats import Siting
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, SECOND_NS, Tags, note
from edge.sources.files.base import FileSource, Input
from edge.sources.files.containers import stated_length
from edge.sources.files.orientation import Orientation
from edge.streaming.channel import WAKE_SECONDS
from edge.streaming.sidetracks import SideTracks

# A playlist must not make us open other files or addresses.
_OPEN_OPTIONS = {"protocol_whitelist": "none"}
_UNTIMED_FORMATS = ("h264", "hevc", "mjpeg", "mpjpeg")
_CENTRED_CODECS = ("mjpeg", "mpeg1video", "h261", "h263", "theora", "webp")
_RGB_MATRIX = 0
_JPEG_SCAN, _JPEG_END = b"\xff\xda", b"\xff\xd9"


class VideoSource(FileSource):
    rate: Fraction
    side_tracks: SideTracks

    def __init__(self, stream: Input, rate: Fraction | None) -> None:
        super().__init__(stream.label)
        self._stream = stream
        self._lock = threading.Lock()
        if stream.length and (stated := stated_length(stream)) > stream.length:
            raise self._refusal(
                f"truncated: it has {stream.length:,} of its {stated:,} bytes; 'ffmpeg -i IN -c copy OUT' may save some"
            )
        try:
            self._container: Any = av.open(stream, "r", container_options=_OPEN_OPTIONS, metadata_errors="replace")
        except av.FFmpegError:
            if not stream.length and stream.head.startswith(b"\x89PNG"):
                raise self._refusal("a damaged PNG, or an animated one, which cannot come through a pipe") from None
            hint = "" if stream.length else "; raw frames need --raw WxH[:FORMAT]"
            raise self._refusal(f"not a picture or video of a known kind, or a damaged one{hint}") from None
        start = Fraction(max(self._container.start_time or 0, 0), av.time_base)
        kept = [*self._container.streams.audio, *self._container.streams.subtitles]
        self.side_tracks = SideTracks(kept, start, dict(self._container.metadata), self._lock)
        self._track = self._choose_track()
        self._read_timing(rate)
        # Rotation and colour tags are certain only on a decoded frame.
        pictures = self._pictures()
        if (first := next(pictures, None)) is None:
            raise self._refusal("truncated or damaged: it holds no frame that can be decoded")
        self._decoded = itertools.chain([first], pictures)
        self._describe(first)
        self.side_tracks.wanted = False

    def read(self) -> Frame | None:
        with self._lock:
            return super().read()

    def close(self) -> None:
        # FFmpeg would crash if closed under a reader that is still waiting on a pipe.
        if self._lock.acquire(blocking=False):
            super().close()
            self._container.close()
            self._stream.close()
            self._lock.release()

    def _choose_track(self) -> Any:
        tracks = [track for track in self._container.streams.video if track.codec_context]
        if not tracks:
            raise self._refusal("holds no video that can be decoded")
        track = max(tracks, key=lambda track: bool(track.average_rate))  # Cover art has no rate.
        if len(tracks) > 1:
            note(self.name, f"only one of its {len(tracks)} video tracks is used")
        if not track.codec_context.width:  # FFmpeg forgets a size that is over the limit.
            limit = MAX_INPUT_PIXELS // 10**6
            raise self._refusal(f"its frame size is missing, damaged or over the limit of {limit} megapixels")
        self._checked((track.codec_context.width, track.codec_context.height))
        track.codec_context.options = {"max_pixels": str(MAX_INPUT_PIXELS)}
        # With more threads, FFmpeg does not mark the frames that it has had to patch up.
        track.codec_context.thread_count = 1
        return track

    def _read_timing(self, rate: Fraction | None) -> None:
        track, format = self._track, self._container.format.name
        self._timed = format not in _UNTIMED_FORMATS and not format.endswith("_pipe")
        if self._timed:
            self.rate = track.guessed_rate or track.average_rate or DEFAULT_RATE
        else:
            self.rate = rate or (format in ("h264", "hevc") and track.codec_context.framerate) or DEFAULT_RATE
        self.frame_count = track.frames or None

    def _describe(self, first: Any) -> None:
        context, side_data = self._track.codec_context, first.side_data
        self._orientation = Orientation()
        if (matrix := side_data.get(SideData.DISPLAYMATRIX)) is not None:
            self._orientation = Orientation.from_matrix(*struct.unpack_from("2i4x2i", matrix))
        self.size = self._orientation.size((first.width, first.height))
        # PyAV does not pass on the chroma siting, so it is taken to be the codec's usual one.
        self._siting = Siting.CENTER if context.name in _CENTRED_CODECS else Siting.LEFT
        aspect = self._track.sample_aspect_ratio or context.sample_aspect_ratio or Fraction(1)
        profile = side_data.get(SideData.ICC_PROFILE)
        self.tags = Tags(
            pixel_aspect=1 / aspect if self._orientation.transposed else aspect,
            icc_profile=None if profile is None else bytes(profile),
            time_base=self._track.time_base if self._timed else None,
            primaries=context.color_primaries,
            transfer=context.color_trc,
            matrix=None if first.colorspace == _RGB_MATRIX else int(first.colorspace),
        )

    def _pictures(self) -> Iterator[Any]:
        count, started = 0, False
        try:
            for packet in self._container.demux(self._track, *self.side_tracks.kept):
                if packet.stream is not self._track:
                    if self.side_tracks.wanted and packet.size:
                        self.side_tracks.packets.append(packet)
                    continue
                # A recording that joined a stream midway cannot be decoded before its first key frame.
                started = started or packet.is_keyframe
                if self._is_unfinished_jpeg(packet):
                    raise self._refusal(f"truncated at frame {count + 1}")
                with contextlib.suppress(*(() if started else (av.InvalidDataError,))):
                    for picture in packet.decode():
                        if picture.is_corrupt:
                            raise self._refusal(f"truncated or damaged at frame {count + 1}")
                        count += 1
                        yield picture
        except av.FFmpegError as error:
            if not count and not self._stream.length and self._container.format.name.startswith("mov"):
                raise self._refusal(
                    "an MP4 with its index at the end cannot come through a pipe; name the file"
                ) from None
            raise self._refusal(f"truncated or damaged after frame {count}: {error.strerror}") from None

    def _is_unfinished_jpeg(self, packet: Any) -> bool:
        """FFmpeg would fill in the rest without a word."""
        if self._timed or self._track.codec_context.name != "mjpeg" or not packet.size:
            return False
        data = bytes(packet)
        return data.rfind(_JPEG_END) < data.rfind(_JPEG_SCAN)

    def _decode(self) -> Generator[Frame, None, None]:
        # AVI stores only the order of decoding, which runs ahead of the picture by the decoder's delay.
        by_decoding = self._container.format.name == "avi"
        shift, previous = -self.side_tracks.start, None
        for picture in self._progressive(self._decoded):
            stamp = picture.dts if by_decoding else picture.pts
            following = Fraction(0) if previous is None else previous + 1 / self.rate
            time = stamp * self._track.time_base + shift if self._timed and stamp is not None else following
            # The clock goes back where recordings were joined.
            if by_decoding if previous is None else time <= previous:
                shift, time = shift + following - time, following
            previous = time
            frame = self._orientation.apply(from_av(picture, self._siting))
            yield replace(frame, timestamp_ns=round(time * SECOND_NS))
        self.side_tracks.ended = True

    def _progressive(self, pictures: Iterator[Any]) -> Iterator[Any]:
        """One frame for each frame, so that the count and the timing stay."""
        for _, group in itertools.groupby(pictures, lambda each: (each.width, each.height, each.format.name)):
            run = iter(group)
            for picture in run:
                if picture.interlaced_frame:
                    note(self.name, "interlaced; deinterlaced before scaling")
                    yield from _deinterlaced(picture, run, self._track.time_base)
                else:
                    yield picture


def open_video(stream: Input, rate: Fraction | None) -> VideoSource:
    """Opens on another thread, because PyAV swallows an interrupt that comes while it waits for input."""
    result: Future[VideoSource] = Future()

    def attempt() -> None:
        try:
            result.set_result(VideoSource(stream, rate))
        except Exception as error:
            result.set_exception(error)

    thread = threading.Thread(target=attempt, name="edge_open", daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(WAKE_SECONDS)
    return result.result()


def _deinterlaced(first: Any, rest: Iterator[Any], time_base: Fraction) -> Iterator[Any]:
    graph = av.filter.Graph()
    entry = graph.add_buffer(width=first.width, height=first.height, format=first.format, time_base=time_base)
    deinterlacer, outlet = graph.add("bwdif", "mode=send_frame:deint=interlaced"), graph.add("buffersink")
    entry.link_to(deinterlacer)
    deinterlacer.link_to(outlet)
    graph.configure()
    stamps: deque[int | None] = deque()  # The filter counts time in fields.
    for picture in itertools.chain([first], rest, [None]):
        stamps.append(picture and picture.pts)
        graph.push(picture)
        with contextlib.suppress(av.BlockingIOError, av.EOFError):
            while result := graph.pull():
                result.pts = stamps.popleft()
                yield result
