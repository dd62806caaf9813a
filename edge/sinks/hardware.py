"""When a hardware encoder may be used. Drivers crop, shear and misplace planes without a word, so it is tried first."""

import logging
import threading
import time
from collections.abc import Callable

import numpy as np

from edge.core.types import Image, Size
from edge.device import m2m, v4l2
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame

_LEAST_SIDE, _MOST_SIDE = 32, 1920
# What goes wrong depends on how rows and planes are padded, so one small picture can stand for all of its kind.
WHOLE_BLOCKS, PART_BLOCKS = (208, 144), (202, 150)
_FIRST_REST_SECONDS, _LONGEST_REST_SECONDS = 30.0, 3600.0
# Tiles of whole macroblocks, in two levels far apart, come through even at a low bit rate. Grey would hide faults.
_TILES = (32, 16, 16)
_LEVELS = np.array([64, 192], np.uint8)
_MOST_WRONG = 0.002

log = logging.getLogger(__name__)


class HardwareGate:
    """Finds the device for a codec, and offers it if it has passed `trial`, which is given its path and a size.

    A device that is missing, busy or failing is left alone for a while, twice as long each time.
    """

    def __init__(self, codec: str, trial: Callable[[str, Size], bool]) -> None:
        self._codec, self._trial = codec, trial
        self._path: str | None = None
        self._verdicts: dict[Size, bool] = {}
        self._rest, self._resume_at = _FIRST_REST_SECONDS, 0.0
        self._lock = threading.Lock()

    def may_take(self, size: Size) -> bool:
        """What can be told at once, without the device."""
        return _fits(size) and not self._is_resting and self._verdicts.get(_stand_in(size), True)

    def device_for(self, size: Size, *, is_last_resort: bool = False) -> str | None:
        with self._lock:
            if not (_fits(size) if is_last_resort else self.may_take(size)):
                return None
            path = self._path = self._path or v4l2.find_encoder(m2m.YUV420, self._codec)
            if not path:  # At boot, its driver may yet be loaded.
                self._begin_rest()
            return path if path and self._passes(path, _stand_in(size)) else None

    def failed(self, failure: Exception) -> None:
        if self._is_resting:  # One fault may strike several streams.
            return
        cause = getattr(failure, "strerror", None) or failure
        log.warning("the hardware encoder failed, so %s is encoded in software: %s", self._codec, cause)
        self._path = None
        self._begin_rest()

    @property
    def _is_resting(self) -> bool:
        return time.monotonic() < self._resume_at

    def _passes(self, path: str, size: Size) -> bool:
        if size not in self._verdicts:
            try:
                self._verdicts[size] = self._trial(path, size)
            except OSError as failure:
                self.failed(failure)
                return False
            if not self._verdicts[size]:
                log.warning("%s spoils a test pattern, so %s is encoded in software", path, self._codec)
        return self._verdicts[size]

    def _begin_rest(self) -> None:
        self._resume_at = time.monotonic() + self._rest
        self._rest = min(2 * self._rest, _LONGEST_REST_SECONDS)


def pattern(size: Size, *, full_range: bool) -> Frame:
    random = np.random.default_rng(0)
    planes = []
    for (rows, columns), tile in zip(PixelFormat.YUV420.plane_shapes(size), _TILES, strict=True):
        tiles = random.choice(_LEVELS, (rows // tile + 1, columns // tile + 1))
        planes.append(tiles.repeat(tile, 0).repeat(tile, 1)[:rows, :columns])
    return Frame(tuple(planes), PixelFormat.YUV420, full_range=full_range)


def resembles(one: Image, other: Image, largest_error: int) -> bool:
    return one.shape == other.shape and bool(
        np.mean(abs(np.subtract(one, other, dtype=np.int16)) > largest_error) <= _MOST_WRONG
    )


def _fits(size: Size) -> bool:
    return all(_LEAST_SIDE <= side <= _MOST_SIDE and side % 2 == 0 for side in size)


def _stand_in(size: Size) -> Size:
    return PART_BLOCKS if any(side % m2m.MACROBLOCK for side in size) else WHOLE_BLOCKS
