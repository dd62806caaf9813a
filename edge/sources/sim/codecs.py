"""What a codec does to the simulated camera's pictures. Each is grey or RGB in 8 bits, and comes back the same."""

import itertools
from collections.abc import Iterable, Iterator
from fractions import Fraction

import cv2
import numpy as np

from edge.core.types import Image, size_of


def through_jpeg(picture: Image, quality: int = 75) -> Image:
    """With chroma at half size."""
    bgr = picture if picture.ndim == 2 else picture[..., ::-1]
    _, data = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, quality])
    decoded = np.asarray(cv2.imdecode(data, cv2.IMREAD_UNCHANGED))
    return decoded if picture.ndim == 2 else decoded[..., ::-1].copy()


def through_h264(pictures: Iterable[Image], crf: int = 23, preset: str = "veryfast") -> Iterator[Image]:
    """As a live stream is coded: YUV420, with no frame waiting for a later one. The sides must be even."""
    import av  # FFmpeg's libraries are large, and the rest of the simulated camera does not need them.

    pictures = iter(pictures)
    if (first := next(pictures, None)) is None:
        return
    format = "gray" if first.ndim == 2 else "rgb24"
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height = size_of(first)
    encoder.pix_fmt, encoder.time_base, encoder.framerate = "yuv420p", Fraction(1, 30), Fraction(30)
    encoder.options = {"crf": str(crf), "preset": preset, "tune": "zerolatency", "threads": "1"}
    for number, picture in enumerate(itertools.chain([first], pictures)):
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format).reformat(format="yuv420p")
        frame.pts = number
        for packet in encoder.encode(frame):
            yield from (decoded.to_ndarray(format=format) for decoded in decoder.decode(packet))
