"""Whatever FFmpeg can decode, as upright, progressive frames with their own timestamps."""

import itertools
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import wait
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av

from edge.core.checks import MAX_INPUT_PIXELS
from edge.errors import InputError
from edge.formats.avframes import filtered
from edge.formats.avinput import open_input
from edge.formats.decoder import Decoder
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, SECOND_NS, note
from edge.sources.files import rates, video_samples
from edge.sources.files.base import FileSource, Input
from edge.sources.files.containers import stated_length
from edge.sources.files.damage import Damage, DamageError
from edge.sources.files.display import DisplayInfo
from edge.sources.files.extras import cover, cover_tracks, read_side_tracks
from edge.sources.files.gaps import GapDetector
from edge.sources.files.timeline import BROADCAST_FORMATS, Timeline
from edge.sources.files.transport import ContinuityChecker
from edge.streaming.channel import WAKE_SECONDS
from edge.streaming.sidetracks import SideTracks
from edge.streaming.threads import spawn

# A playlist must not make us open other files or addresses.
_OPEN_OPTIONS = {"protocol_whitelist": "none"}
_PROMPT_OPTIONS = {"analyzeduration": "500000"}
# In these, FFmpeg's corrupt flag on a packet means that the input ended inside it.
_FLAGGING_FORMATS = ("mov", "avi", "flv", "ivf")
_ELEMENTARY_FORMATS = ("h264", "hevc", "vvc", "obu", "av1")
_UNTIMED_FORMATS = (*_ELEMENTARY_FORMATS, "mjpeg", "mpjpeg")
# These store how long the last frame lasts.
_DURATION_FORMATS = ("mov", "matroska")
_FRAMES_MEASURED = 13
_MOST_READ_ERRORS = 100


class VideoSource(FileSource):
    rate: Fraction
    side_tracks: SideTracks

    def __init__(self, stream: Input, rate: Fraction | None, damage: Damage) -> None:
        super().__init__(stream.label, damage)
        self._stream = stream
        self._lock = threading.Lock()
        self._continuity = ContinuityChecker(stream)
        self._lost = 0
        self._truncation = None
        if stream.length and (stated := stated_length(stream)) > stream.length:
            self._truncation = f"truncated: it has {stream.length:,} of its {stated:,} bytes"
        options = _OPEN_OPTIONS | (_PROMPT_OPTIONS if damage.live and not stream.length else {})
        try:
            self._container = open_input(self._continuity, options)
        except av.FFmpegError:
            if self._truncation:
                cause = f"{self._truncation}, and no frame can be found without the rest"
                raise DamageError(f"{self.name}: {cause}") from None
            if not stream.length and stream.head.startswith(b"\x89PNG"):
                raise self._refusal("a damaged PNG, or an animated one, which cannot come through a pipe") from None
            hint = "" if stream.length else "; raw frames need --raw WxH[:FORMAT]"
            raise self._refusal(f"not a picture or video of a known kind, or a damaged one{hint}") from None
        if self._container.format.name == "apng" and not stream.length:  # FFmpeg 9 reads it, but for the last delay.
            self._container.close()
            raise self._refusal("an animated PNG, which cannot come through a pipe")
        self._continuity.active = self._container.format.name == "mpegts"
        if self._truncation and not damage.skips:
            self._damaged(self._truncation)
        format, start = self._container.format.name, Fraction(self._container.start_time or 0, av.time_base)
        # FFmpeg counts up to a clock's wrap in negative times. Elsewhere those are not to be played.
        start = start if format in BROADCAST_FORMATS else max(start, Fraction(0))
        self._covers = cover_tracks(self._container)
        self._track = self._choose_track()
        self.side_tracks = read_side_tracks(self._container, self._track, start, self._lock)
        self._timeline = Timeline(self.name, format, start, self.side_tracks.keep)
        self._latest_packet = (0, 0)
        """The highest timestamp so far, and its duration."""
        self.frame_count = self._track.frames or None
        self._decoder = Decoder(video_samples.decoding_context(self._track, self.name))
        pictures = self._pictures()
        if (first := next(pictures, None)) is None:
            raise self._nothing_whole()
        video_samples.check_first_picture(first, self._track.codec_context.name, self.name)
        self._decoded: Iterator[Any] = itertools.chain([first], pictures)
        self._display = DisplayInfo.of(first, self._track.codec_context, self._track.sample_aspect_ratio)
        self._read_timing(rate)
        self.size = self._checked(self._display.size)
        self.tags = replace(self._display.tags, time_base=self._track.time_base if self._timed else None)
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
        tracks = [track for track in tracks if track not in self._covers] or tracks
        track = max(tracks, key=lambda track: bool(track.average_rate))  # Cover art has no rate.
        if len(tracks) > 1:
            note(self.name, f"only one of its {len(tracks)} video tracks is used")
        if track.codec_context.width:
            self._checked((track.codec_context.width, track.codec_context.height))
        elif not self.damage.skips:  # FFmpeg forgets a size that is over the limit.
            limit = MAX_INPUT_PIXELS // 10**6
            raise self._refusal(f"its frame size is missing, damaged or over the limit of {limit} megapixels")
        return track

    def _read_timing(self, wanted: Fraction | None) -> None:
        track, format = self._track, self._container.format.name
        if format == "ser" and wanted:  # The rate that FFmpeg gives it is made up.
            self._timed, self.rate = False, wanted
            return
        self._timed = format not in _UNTIMED_FORMATS and not format.endswith("_pipe")
        if not self._timed:
            stated = track.codec_context.framerate if format in _ELEMENTARY_FORMATS else None
            if stated and rates.is_clock(stated):
                stated = rates.instead_of_clock(self.name, stated, wanted)
            self.rate = wanted or stated or DEFAULT_RATE
            return
        self.rate = track.guessed_rate or track.average_rate or DEFAULT_RATE
        if self.rate > rates.FASTEST_USUAL or not (track.guessed_rate or track.average_rate):
            self._measure_rate(wanted)

    def _measure_rate(self, wanted: Fraction | None) -> None:
        ahead = list(itertools.islice(self._decoded, _FRAMES_MEASURED))
        self._decoded = itertools.chain(ahead, self._decoded)
        times = [stamp * self._track.time_base for stamp in map(self._stamp, ahead) if stamp is not None]
        if measured := rates.measured_rate(times):
            if not measured / 2 < self.rate < measured * 2 or self.rate <= rates.FASTEST_USUAL:
                self.rate = measured
        elif rates.is_clock(self.rate):
            self._timed, self.rate = False, rates.instead_of_clock(self.name, self.rate, wanted)

    def _stamp(self, picture: Any) -> int | None:
        # AVI stores only the order of decoding, which runs ahead of the picture by the decoder's delay.
        stamp: int | None = picture.dts if self._container.format.name == "avi" else picture.pts
        return stamp

    def _pictures(self) -> Iterator[Any]:
        count = 0
        for picture in self._decode_packets():
            if picture is None:
                self._lose(f"truncated or damaged at frame {count + self._lost + 1}")
            else:
                count += 1
                yield picture
        if self._truncation:
            self._lose(self._truncation, max(self._stated_frames() - count - self._lost, 0))

    def _decode_packets(self) -> Iterator[Any]:
        for packet in self._packets():
            yield from self._decoder.decode(packet, broken=self._is_broken(packet))
        yield from self._decoder.flush()

    def _is_broken(self, packet: Any) -> bool:
        if self._continuity.active:
            return self._continuity.is_broken(packet.pos)
        return bool(packet.is_corrupt and self._container.format.name.startswith(_FLAGGING_FORMATS))

    def _packets(self) -> Iterator[Any]:
        """Those of the video. The others are put aside."""
        count, errors, gaps = 0, 0, GapDetector(self._stream, self._container, self._track)
        while errors < _MOST_READ_ERRORS:
            try:
                for packet in self._container.demux(self._track, *self.side_tracks.kept, *self._covers):
                    if not packet.size:
                        continue
                    if packet.stream is self._track:
                        if (missing := gaps.before(packet)) is not None:
                            self._lose(f"damaged after frame {count}, where frames are missing", missing)
                        if not count:
                            video_samples.check_first_packet(packet, self._track.codec_context.name, self.name)
                        count, errors = count + 1 + (missing or 0), 0
                        self._latest_packet = max(self._latest_packet, (packet.pts or 0, packet.duration or 0))
                        yield packet
                    elif packet.stream in self._covers:
                        self.side_tracks.attachments.append(cover(packet))
                    else:
                        self._timeline.add(packet)
                break
            except IndexError:  # PyAV's, at the end, if a track has appeared since the start.
                break
            except av.FFmpegError as error:
                if not count and not self._stream.length and self._container.format.name.startswith("mov"):
                    cause = "an MP4 with its index at the end cannot come through a pipe; name the file"
                    raise self._refusal(cause) from None
                if not errors and not self._truncation:
                    self._lose(f"truncated or damaged after frame {count}: {error.strerror}", 0)
                errors += 1
        if gaps.at_end() and not self._truncation:
            self._lose(f"damaged after frame {count}, where frames are missing", max(self._stated_frames() - count, 0))

    def _lose(self, cause: str, frames: int = 1) -> None:
        self._lost += frames
        self._damaged(cause, frames)

    def _stated_frames(self) -> int:
        seconds = Fraction(self._container.duration or 0, av.time_base)
        return int(self._track.frames or round(seconds * (self._track.average_rate or 0)))

    def _decode(self) -> Generator[Frame, None, None]:
        format, tick, lost = self._container.format.name, self._track.time_base, self._lost
        for index, picture in enumerate(self._progressive(self._decoded)):
            stamp = self._stamp(picture) if self._timed else None
            step, lost = (1 + self._lost - lost) / self.rate, self._lost
            restart = format == "avi" and not index
            time = self._timeline.place(None if stamp is None else stamp * tick, step, restart=restart)
            latest, duration = self._latest_packet
            is_stated = duration > 0 and stamp == latest and format.startswith(_DURATION_FORMATS)
            self.newest_ns = round(time * SECOND_NS)
            self.end_ns = round((time + duration * tick) * SECOND_NS) if is_stated else None
            try:
                frame = self._display.upright(picture)
            except InputError as error:
                raise self._refusal(error) from None
            yield replace(frame, timestamp_ns=self.newest_ns)
        self._timeline.finish()
        self.side_tracks.ended = True

    def _progressive(self, pictures: Iterator[Any]) -> Iterator[Any]:
        """One frame for each frame, so that the count and the timing stay."""
        for _, group in itertools.groupby(pictures, lambda each: (each.width, each.height, each.format.name)):
            run = iter(group)
            for picture in run:
                if picture.interlaced_frame:
                    note(self.name, "interlaced; deinterlaced before scaling")
                    yield from filtered(itertools.chain([picture], run), "bwdif", "mode=send_frame:deint=interlaced")
                else:
                    yield picture


def open_video(stream: Input, rate: Fraction | None, damage: Damage) -> VideoSource:
    """Opens on another thread, because PyAV swallows an interrupt that comes while it waits for input."""
    opening = spawn(lambda: VideoSource(stream, rate, damage), "open")
    while wait([opening], WAKE_SECONDS).not_done:
        pass
    return opening.result()
