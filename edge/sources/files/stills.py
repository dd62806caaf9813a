"""Video that is only still pictures one after another, as cameras write them to a file, a pipe or a socket."""

from collections.abc import Generator, Iterable, Iterator
from fractions import Fraction

from edge.formats.decoder import Decoder
from edge.formats.mjpeg import MjpegDecoder, UprightDecoder
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.frames.tags import Tags
from edge.sources.files.base import FileSource, Input, frame_time_ns
from edge.sources.files.damage import Damage
from edge.sources.files.display import DisplayInfo
from edge.sources.files.jpegs import split_jpegs
from edge.sources.files.sequences import split_sequence


def decode_stills(codec: str, stills: Iterable[bytes]) -> Iterator[tuple[Frame, Tags] | None]:
    """Each picture, upright, or None for a damaged or empty one."""
    decoder, display, size = Decoder.named(codec), None, None
    for data in stills:
        if (picture := decoder.decode_still(data)) is None:
            yield None
            continue
        # Not for every picture: PyAV's view of its tags keeps it in memory until the garbage collector comes.
        if not display or (picture.width, picture.height) != size:
            display, size = DisplayInfo.of(picture, decoder.context), (picture.width, picture.height)
        yield display.upright(picture), display.tags


class StillsSource(FileSource):
    rate: Fraction

    def __init__(self, stream: Input, codec: str, rate: Fraction, damage: Damage) -> None:
        super().__init__(stream.label, damage)
        self._stream, self._codec, self.rate = stream, codec, rate
        self._start()

    def close(self) -> None:
        super().close()
        self._stream.close()

    def _decode(self) -> Generator[Frame, None, None]:
        stream = self._stream
        stills = (jpeg.data for jpeg in split_jpegs(stream.read)) if self._codec == "mjpeg" else split_sequence(stream)
        is_deferred = self._codec == "mjpeg" and self.damage.live
        for index, decoded in enumerate(self._coded(stills) if is_deferred else decode_stills(self._codec, stills)):
            if not decoded:
                self._damaged(f"truncated or damaged at frame {index + 1}")
                continue
            frame, tags = decoded
            if not self._given:
                self.size, self.tags = self._checked(frame.size), tags
            yield relabeled(frame, timestamp_ns=frame_time_ns(index, self.rate))

    def _coded(self, jpegs: Iterable[bytes]) -> Iterator[tuple[Frame, Tags] | None]:
        """For a live source, which may not need every frame's pixels."""
        upright = UprightDecoder(DisplayInfo.of)
        for frame in map(MjpegDecoder(upright, lambda: self._damaged("a frame is truncated or damaged")), jpegs):
            yield (frame, upright.tags) if frame else None
