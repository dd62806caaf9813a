"""A live source's JPEGs as frames that are checked and decoded only if somebody reads them."""

import contextlib
import functools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import simplejpeg

from edge.core.types import Size
from edge.formats.decoder import Decoder
from edge.formats.jpegcheck import EOI, HARMLESS_FAULT, JpegCheck, SpotCheck, fault_in, with_end
from edge.formats.jpegheader import JpegHeader
from edge.frames.aspect import with_pixel_aspect
from edge.frames.color import convert
from edge.frames.deferred import DeferredFrame, Pixels
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.frames.resizing import resized
from edge.frames.tags import Tags

Decode = Callable[[bytes], Frame | None]

# While nobody reads any, one JPEG is checked this often, so that a camera that sends only damage is noticed.
_TRUST_SECONDS = 3
_STAND_INS = 2
_REDUCTIONS = (8, 4, 2)


class Presentation(Protocol):
    """How a decoded picture is to be shown."""

    @property
    def tags(self) -> Tags: ...

    def upright(self, picture: Any) -> Frame: ...


class UprightDecoder:
    """A `Decode` that follows the stream's tags. It does not count blocks. Safe from any thread."""

    def __init__(self, describe: Callable[[Any, Any], Presentation]) -> None:
        """`describe` is given FFmpeg's first picture of each kind, and its decoder."""
        self.tags = Tags()
        self._describe = describe
        self._kind: list[bytes] | None = None
        self._presentation: Presentation | None = None
        self._lock = threading.Lock()

    def __call__(self, data: bytes) -> Frame | None:
        with self._lock:
            if (kind := JpegHeader(data).kind) != self._kind:  # FFmpeg would remember the colours of the last kind.
                self._kind, self._decoder, self._presentation = kind, Decoder.named("mjpeg", count_blocks=False), None
            if (picture := self._decoder.decode_still(data)) is None:
                return None
            if not self._presentation:
                self._presentation = self._describe(picture, self._decoder.context)
                self.tags = self._presentation.tags
            return self._presentation.upright(picture)


class MjpegDecoder:
    """Takes one source's JPEGs in order. The first of each kind is decoded at once, and describes those that follow.

    Damage that is found later is told to `on_damage`, on the reader's thread. Blocks are counted before `decode` is
    called, unless that `checks_itself`.
    """

    def __init__(self, decode: Decode, on_damage: Callable[[], None], *, checks_itself: bool = False) -> None:
        self._decode, self._on_damage, self._checks_itself = decode, on_damage, checks_itself
        self._check = JpegCheck()
        self._run: _JpegRun | None = None

    def __call__(self, data: bytes) -> Frame | None:
        """None for one that is already known to be damaged."""
        header, run = JpegHeader(data), self._run
        if not (run and run.kind == header.kind):
            if not (model := (self._checks_itself or self._check.passes(data)) and self._decode(data)):
                return None
            run = self._run = _JpegRun(header, data, model, self._decode, self._check, self._checks_itself)
            picture = _LazyJpeg(run, data, header, decoded=model)
        else:
            picture = _LazyJpeg(run, data, header, (run.last_whole, *run.recent))
            has_end = data.rfind(EOI, header.scan_start) >= 0
            if not ((has_end and time.monotonic() < run.trusted_until) or picture.is_whole()):
                return None
        picture.on_damage = self._on_damage
        run.recent.append(data)
        frame = DeferredFrame.coded(run.model, picture)
        return with_pixel_aspect(frame, header.upright_pixel_aspect)


class _JpegRun:
    """What consecutive JPEGs of one kind share. It holds no picture, so each is freed with its last frame."""

    def __init__(
        self, header: JpegHeader, data: bytes, model: Frame, decode: Decode, check: JpegCheck, checks_itself: bool
    ) -> None:
        self.kind, self.model, self.decode, self.check = header.kind, model, decode, check
        self.checks_itself, self.spot_check = checks_itself, SpotCheck()
        self.recent: deque[bytes] = deque(maxlen=_STAND_INS)
        self.trust(data)
        has_usual_colors = model.format is PixelFormat.GRAY or (model.format.is_yuv and model.matrix is Matrix.BT601)
        is_as_stored = header.orientation == 1 and model.size == header.size
        self.is_plain = header.is_common and has_usual_colors and model.full_range and is_as_stored
        """Any decoder makes of them what ours does."""
        width, height = model.size  # A side that does not divide would gain a part of a pixel, and shift the picture.
        factors = (each for each in _REDUCTIONS if self.is_plain and width % each == height % each == 0)
        self.reduced_sizes = [(width // each, height // each) for each in factors]

    def trust(self, data: bytes) -> None:
        self.last_whole, self.trusted_until = data, time.monotonic() + _TRUST_SECONDS


class _LazyJpeg:
    """The `CodedPicture` of one JPEG. If that proves damaged, the last whole one of those `earlier` stands in."""

    def __init__(
        self,
        run: _JpegRun,
        data: bytes,
        header: JpegHeader,
        earlier: Sequence[bytes] = (),
        decoded: Frame | None = None,
        *,
        is_stand_in: bool = False,
    ) -> None:
        """A stand-in says nothing about the source as it is now."""
        self.on_damage: Callable[[], None] = lambda: None
        self.reduced_sizes, self.is_damaged = run.reduced_sizes, False
        self._run, self._data, self._header, self._earlier = run, data, header, earlier
        self._is_stand_in = is_stand_in
        self._fault: str | None = None
        """What libjpeg has against it, once asked."""
        self._decoded = {decoded.size: decoded} if decoded else {}
        self._converted: dict[object, Pixels] = {}
        self._stand_in: _LazyJpeg | None = None
        self._lock = threading.Lock()

    def planes(self, frame: Frame) -> Pixels:
        with self._lock:
            if (key := (frame.size, frame.format, frame.bits)) not in self._converted:
                self._converted[key] = convert(self._at(frame.size), frame.format, bits=frame.bits).planes
            return self._converted[key]

    def original(self, frame: Frame) -> bytes | None:
        header = self._header
        if not self._run.is_plain or (frame.size, frame.format.is_grey, frame.bits) != (header.size, header.is_grey, 8):
            return None
        with self._lock:
            if self._fault is None and not self._is_stand_in and self._is_vouched_for:
                return header.completed(self._data)
            if not self.is_whole():
                return self._stand_in.original(frame) if self._stand_in else None
            is_readable = self._is_excused() and (not self._fault or HARMLESS_FAULT.search(self._fault))
            if not is_readable:
                self._run.spot_check.distrust()
            return header.completed(self._data) if is_readable else None

    @functools.cached_property
    def _is_vouched_for(self) -> bool:
        return self._run.spot_check.vouches_for(self._data, self._header.scan_start)

    def is_whole(self) -> bool:
        """Where libjpeg gave up before the last block, only decoding tells."""
        if self._is_excused() and (not self._fault or self._fault.endswith("marker 0xd9")) and not self.is_damaged:
            self._trust()
            return True
        return self._full() is not None

    def _at(self, size: Size) -> Frame:
        model = self._run.model
        if size != model.size and size not in self._decoded and (reduced := self._reduced(size)):
            self._decoded[size] = reduced
        frame = self._decoded.get(size) or self._full() or (self._stand_in._at(size) if self._stand_in else model)
        return frame if frame.size == size else resized(frame, size)

    def _full(self) -> Frame | None:
        run, size = self._run, self._run.model.size
        if size not in self._decoded and not self.is_damaged:
            frame = run.decode(self._data) if run.checks_itself or self._is_excused() else None
            if frame and frame.size == size:
                self._decoded[size] = frame
                self._trust()
            else:
                self._lose()
        return self._decoded.get(size)

    def _reduced(self, size: Size) -> Frame | None:
        """By libjpeg, which counts the blocks as it goes. FFmpeg is slower at these sizes than at the full one."""
        decode = functools.partial(simplejpeg.decode_jpeg, with_end(self._data), min_width=size[0], min_height=size[1])
        try:
            rgb, self._fault = decode(), ""
        except (ValueError, KeyError) as error:
            rgb, self._fault = None, str(error)
        if self.is_whole():
            with contextlib.suppress(ValueError, KeyError):
                return Frame.from_array(decode(strict=False) if rgb is None else rgb)
        return None

    def _is_excused(self) -> bool:
        if self._fault is None:
            self._fault = fault_in(self._data)
        return self._run.check.excuses(self._fault, self._data)

    def _trust(self) -> None:
        if not self._is_stand_in:
            self._run.trust(self._data)

    def _lose(self) -> None:
        self.is_damaged = True
        if self._earlier:
            *rest, data = self._earlier
            self._stand_in = _LazyJpeg(self._run, data, JpegHeader(data), rest, is_stand_in=True)
        self._run.trusted_until = -math.inf
        self._run.spot_check.distrust()
        self.on_damage()
