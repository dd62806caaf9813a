"""The configurations to try on a camera that picamera2 drives, best first. A small board lacks memory for the best."""

import math
from typing import NamedTuple

from edge.core.types import Size
from edge.options.source import SourceOptions
from edge.sources.camera import modes
from edge.sources.camera.messages import BUFFER_COUNT
from edge.sources.sizing import Shown, usual_size

# Several views may each hold a frame, and a copy of these large ones is dear.
_AMPLE_BUFFER_COUNT = 6


class StreamConfig(NamedTuple):
    main: Size
    format: str = "YUV420"
    lores: Size | None = None
    buffer_count: int = BUFFER_COUNT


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


def still_configs(size: Size, platform: str) -> list[StreamConfig]:
    """Only the Pi 5's image processor has 16 bits."""
    formats = ["BGR161616"] * (platform == "PISP") + ["BGR888", "YUV420"]
    return [StreamConfig(size, format, buffer_count=1) for format in formats]
