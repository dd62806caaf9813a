"""The configurations to try on a camera that picamera2 drives, best first. A small board lacks memory for the best."""

import math
from typing import NamedTuple

from edge.core.types import Size
from edge.device import v4l2
from edge.options.source import DEFAULT_FPS, SourceOptions
from edge.sources.camera import modes
from edge.sources.camera.messages import BUFFER_COUNT
from edge.sources.camera.picam_buffers import FORMAT_NAMES
from edge.sources.camera.webcam_formats import PACKINGS, candidate_formats, finest_mode, largest_mode
from edge.sources.sizing import Shown, usual_size

# Several views may each hold a frame, and a copy of these large ones is dear.
_AMPLE_BUFFER_COUNT = 6
# Unless it is asked for the raw stream, libcamera allocates so many raw buffers of its own.
_OWN_RAW_BUFFERS = 4


class StreamConfig(NamedTuple):
    main: Size
    format: str = "YUV420"
    lores: Size | None = None
    buffer_count: int = BUFFER_COUNT

    @property
    def is_smaller_with_raw(self) -> bool:
        return self.buffer_count < _OWN_RAW_BUFFERS


def stream_configs(
    mode: modes.SensorMode, options: SourceOptions, shown: Shown | None, format: str
) -> list[StreamConfig]:
    nominal = modes.capture_size(mode, options.capture_size)
    finest = mode.size[0] // 2 * 2, mode.size[1] // 2 * 2
    if options.capture_size or nominal == finest:
        return [StreamConfig(nominal, format)]
    usual = usual_size(nominal, finest, shown)
    best = StreamConfig(finest, format, None if usual == finest else usual)
    configs = [best._replace(buffer_count=_AMPLE_BUFFER_COUNT), best]
    # The main stream must keep the mode's shape, or the camera crops it.
    share = max(usual[0] / finest[0], usual[1] / finest[1])
    width, height = (2 * round(side * share / 2) for side in finest)
    if shown and math.prod(nominal) < width * height < math.prod(finest):
        configs.append(StreamConfig((width, height), format))
    return [*configs, StreamConfig(nominal, format)]


def usb_configs(
    node: str, usual: StreamConfig, packing: str | None, options: SourceOptions
) -> tuple[list[StreamConfig], list[StreamConfig]]:
    """For the stream, and for a still."""
    device = v4l2.describe(node)
    readable = [fourcc for fourcc in device.formats if PACKINGS.get(fourcc) in FORMAT_NAMES]
    usb_modes = v4l2.capture_modes(node, candidate_formats(device._replace(formats=readable), packing))

    def configs_for(usb_mode: v4l2.CaptureMode | None) -> list[StreamConfig]:
        return [StreamConfig(usb_mode.size, FORMAT_NAMES[PACKINGS[usb_mode.fourcc]])] if usb_mode else []

    finest = None if options.capture_size else finest_mode(usb_modes, usual.main, options.fps or DEFAULT_FPS)
    return [*configs_for(finest), usual], configs_for(largest_mode(usb_modes, usual.main)) or [usual]


def still_configs(size: Size, platform: str) -> list[StreamConfig]:
    """Only the Pi 5's image processor has 16 bits."""
    formats = ["BGR161616"] * (platform == "PISP") + ["BGR888", "YUV420"]
    return [StreamConfig(size, format, buffer_count=1) for format in formats]
