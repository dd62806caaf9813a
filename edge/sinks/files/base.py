"""What the file sinks share."""

from pathlib import Path

from edge.errors import InputError
from edge.frames.alpha import flatten
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.frames.signed import kind_of_values
from edge.frames.tags import Tags, note
from edge.sinks.files.atomic import AtomicFile
from edge.streaming.ends import Sink


class FileSink(Sink):
    """Writes a file that appears only once it is whole."""

    def __init__(self, name: str | Path, tags: Tags) -> None:
        self._output = AtomicFile(name)
        self._name = self._output.name
        self._tags = tags

    def abort(self) -> None:
        self._output.discard()


class StreamSink(FileSink):
    """Its frames all have one size, and are stored as the first was."""

    _first: Frame | None = None
    _holds_signed = False

    def write(self, frame: Frame) -> None:
        with self._output.writing():
            if not self._holds_signed:
                refuse_signed(frame, self._name)
            if self._first is None:
                self._first = frame = self._begin(frame)
            first = self._first
            if frame.size != first.size:
                sizes = "{}x{} to {}x{}".format(*first.size, *frame.size)
                raise InputError(f"{self._name}: the frames change from {sizes}; 'edge scale' can make them one size")
            if not (first.signed or frame.signed):
                frame = recode(frame, self._name, first.format, first.bits, first.matrix, first.full_range)
            elif (stored := first.planes[0].dtype) != (given := frame.planes[0].dtype):
                raise InputError(f"{self._name}: the samples change from {stored} to {given}; only .tif can hold both")
            self._append(frame)

    def close(self) -> None:
        with self._output.writing():
            if self._first is None:
                raise InputError(f"no frames to write to {self._name}")
            self._end()
        self._output.commit()

    def _begin(self, frame: Frame) -> Frame:
        """Start the output, and give the first frame in the form that will be stored."""
        raise NotImplementedError

    def _append(self, frame: Frame) -> None:
        raise NotImplementedError

    def _end(self) -> None:
        """Write whatever follows the last frame."""


def refuse_signed(frame: Frame, name: str) -> None:
    if frame.signed:
        raise InputError(
            f"{name} cannot hold {kind_of_values(frame)}; write .tif or .raw to keep them,"
            " or make a picture of them with 'edge scale' and --range or --colormap"
        )


def recode(
    frame: Frame, name: str, format: PixelFormat, bits: int, matrix: Matrix | None = None, full_range: bool = True
) -> Frame:
    """The frame as the output `name` has to store it, with a note of whatever is lost."""
    refuse_signed(frame, name)
    if frame.format.has_alpha and not format.has_alpha:
        frame, was_transparent = flatten(frame)
        if was_transparent:
            note(name, "cannot hold transparency; the picture is laid over white")
    if bits < frame.bits:
        note(name, f"cannot hold {frame.bits} bits; rescaled to {bits}")
    if not frame.format.is_grey and format.is_grey:
        note(name, "holds only grey; the colour is left out")
    matrix = matrix if matrix and format.is_yuv else frame.matrix
    if (format, bits, matrix, full_range) == (frame.format, frame.bits, frame.matrix, frame.full_range):
        return frame
    from edge.frames.color import convert  # Brings in OpenCV, which most jobs can do without.

    return convert(frame, format, bits=bits, matrix=matrix, full_range=full_range)


def note_lost_profile(name: str, tags: Tags) -> None:
    if tags.icc_profile:
        note(name, "cannot hold the colour profile; colours may look different")
