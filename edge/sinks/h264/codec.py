"""Encodes live H.264, on the Pi's hardware where that works."""

import contextlib
import weakref
from collections.abc import Callable

import av

from edge.core.types import Size
from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.sinks.h264 import encoders
from edge.sinks.h264.encoders import HARDWARE as HARDWARE
from edge.sinks.h264.encoders import SOFTWARE as SOFTWARE
from edge.sinks.h264.encoders import HardwareH264, RateSettings, SoftwareH264
from edge.sinks.h264.packets import EncoderOptions, Packet, Track
from edge.sinks.h264.trial import plays_as, trial_frames
from edge.sinks.hardware import PART_BLOCKS, WHOLE_BLOCKS, HardwareGate

_MOST_MISSED_KEYFRAMES = 4
_SLICE, _KEY_SLICE, _SEQUENCE_PARAMETERS, _PICTURE_PARAMETERS = 1, 5, 7, 8


class _Packetizer:
    """Makes a packet of each of one encoder's answers, which it checks."""

    def __init__(self, encoder: HardwareH264 | SoftwareH264, settings: RateSettings) -> None:
        self.encoder, self._settings = encoder, settings
        self._parameters: dict[int, bytes] = {}
        self._since_key = 0

    def encode(self, frame: Frame, as_key: bool = False) -> Packet:
        name, settings = self.encoder.name, self._settings
        units = [
            unit for part in self.encoder.encode(frame, as_key).split(b"\0\0\1")[1:] if (unit := part.rstrip(b"\0"))
        ]
        kinds = {unit[0] & 0x1F: unit for unit in units}
        # The hardware gives its parameters only once.
        self._parameters |= {key: kinds[key] for key in (_SEQUENCE_PARAMETERS, _PICTURE_PARAMETERS) if key in kinds}
        slices = [unit for unit in units if unit[0] & 0x1F in (_SLICE, _KEY_SLICE)]
        if not slices or len(self._parameters) < 2:
            raise EdgeError(f"{name} gives video that cannot be decoded")
        self._since_key = 0 if _KEY_SLICE in kinds else self._since_key + 1
        if self._since_key > _MOST_MISSED_KEYFRAMES * settings.key_frame_period:
            raise EdgeError(f"{name} gives no key frames")
        parameters = self._parameters[_SEQUENCE_PARAMETERS], self._parameters[_PICTURE_PARAMETERS]
        track = Track(settings.size, *parameters, float(settings.rate), name, self.encoder.siting)
        data = b"".join(part for unit in slices for part in (len(unit).to_bytes(4), unit))
        return Packet(track, data, frame.timestamp_ns, _KEY_SLICE in kinds, bool(frame.fault))


class Codec:
    """Encodes frames like `first`, whose times must rise. If the hardware fails, software takes over at once."""

    def __init__(self, first: Frame, options: EncoderOptions) -> None:
        self._size, self._options = first.size, options
        self._settings = RateSettings.of(first.size, options)
        self._packets = _Packetizer(self._hardware() or self._software(first), self._settings)

    @property
    def encoder(self) -> str:
        return self._packets.encoder.name

    def accepts(self, frame: Frame, options: EncoderOptions) -> bool:
        """A no-signal picture need only have the size, so that an outage does not end a stream."""
        return frame.size == self._size and (options == self._options or bool(frame.fault))

    def encode(self, frame: Frame, *, as_key: bool = False) -> list[Packet]:
        try:
            return [self._packets.encode(frame, as_key)]
        except (OSError, EdgeError) as failure:
            if self.encoder == SOFTWARE or not _has_software():
                raise
            _gate.failed(failure)
        self.close()
        self._packets = _Packetizer(self._software(frame), self._settings)
        return [self._packets.encode(frame)]

    def close(self) -> None:
        _archival_on_hardware.pop(self, None)
        self._packets.encoder.close()

    def _hardware(self) -> HardwareH264 | None:
        """A viewer's own view gets it only if that leaves it the time for what is recorded or published."""
        settings, is_archival = self._settings, self._options.is_archival
        claimed = 0 if is_archival else sum(each.blocks_a_second for each in list(_archival_on_hardware.values()))
        has_room = claimed + settings.blocks_a_second <= encoders.HARDWARE_BLOCKS_A_SECOND
        if not (has_room and settings.suits_hardware):
            return None
        if not (path := _gate.device_for(settings.size, is_last_resort=not _has_software())):
            return None
        try:
            encoder = HardwareH264(path, settings)
        except OSError as failure:
            if not _has_software():
                raise
            _gate.failed(failure)
            return None
        if is_archival:
            _archival_on_hardware[self] = settings
        return encoder

    def _software(self, first: Frame) -> SoftwareH264:
        if not _has_software():
            raise EdgeError(
                f"no H.264 encoder: this build of the av package lacks {SOFTWARE}. 'edge doctor' has the fix"
            )
        return SoftwareH264(first, self._settings)


def working_encoders() -> list[str]:
    """The encoders whose output plays on this machine, best first."""
    works = {
        HARDWARE: bool(_gate.device_for(WHOLE_BLOCKS)),
        SOFTWARE: _has_software() and _plays(SoftwareH264, PART_BLOCKS),
    }
    return [name for name in works if works[name]]


def _has_software() -> bool:
    return SOFTWARE in av.codecs_available


def _plays(start: Callable[[Frame, RateSettings], HardwareH264 | SoftwareH264], size: Size) -> bool:
    """A device's own OSError is passed on, since it may not last."""
    frames, settings = trial_frames(size), RateSettings.of(size, EncoderOptions())
    try:
        with contextlib.closing(start(frames[0], settings)) as encoder:
            packets = list(map(_Packetizer(encoder, settings).encode, frames))
        return plays_as(packets, frames)
    except (av.FFmpegError, ValueError, IndexError, EdgeError):
        return False


def _hardware_plays(path: str, size: Size) -> bool:
    return _plays(lambda _, settings: HardwareH264(path, settings), size)


_gate = HardwareGate(encoders.FOURCC, _hardware_plays)
_archival_on_hardware: "weakref.WeakKeyDictionary[Codec, RateSettings]" = weakref.WeakKeyDictionary()
