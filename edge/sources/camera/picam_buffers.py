"""How picamera2's buffers hold their frames."""

from typing import Any

from edge.frames.formats import Matrix
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import BufferLayout, FrameBuffer

# libcamera names RGB formats by their bits in a little-endian word, which is the reverse of their bytes.
_PACKINGS = {
    "YUV420": "yuv420",
    "NV12": "nv12",
    "YUYV": "yuyv",
    "UYVY": "uyvy",
    "MJPEG": "mjpeg",
    "RGB888": "bgr",
    "BGR888": "rgb",
    "XRGB8888": "bgrx",
    "XBGR8888": "rgbx",
    "BGR161616": "rgb48",
}
FORMAT_NAMES = {packing: name for name, packing in _PACKINGS.items()}
_NO_COLOUR_FILTER = 5


def is_mono(camera: Any) -> bool:
    return bool(camera.camera_properties.get("ColorFilterArrangement") == _NO_COLOUR_FILTER)


def read_layout(camera: Any, stream: str, capture_format: str | None) -> BufferLayout:
    """What the camera really gives: libcamera changes what it cannot do, without a word."""
    from libcamera import ColorSpace

    given = camera.camera_configuration()[stream]
    # picamera2 rounds this to a named colour space by its primaries, which turns a webcam's BT.601 into BT.709.
    space = camera.libcamera_config.at(("main", "lores").index(stream)).color_space
    if given["format"] not in _PACKINGS:
        raise CameraFault(f"gives {given['format']}, which edge cannot read; try it as /dev/videoN")
    matrices = {ColorSpace.YcbcrEncoding.Rec709: Matrix.BT709, ColorSpace.YcbcrEncoding.Rec2020: Matrix.BT2020}
    return BufferLayout(
        _PACKINGS[given["format"]],
        tuple(given["size"]),
        given["stride"],
        full_range=space is not None and space.range == ColorSpace.Range.Full,
        matrix=Matrix.BT601 if space is None else matrices.get(space.ycbcrEncoding, Matrix.BT601),
        luma_only=capture_format == "gray" or (is_mono(camera) and not capture_format),
    )


def frame_buffer(request: Any, stream: str, *, is_usb: bool) -> FrameBuffer:
    """USB fills less than the whole for MJPEG, and when it cuts a frame short. The rest is an older frame's."""
    buffer = request.request.buffers[request.stream_map[stream]]
    used = sum(plane.bytes_used for plane in buffer.metadata.planes) if is_usb else 0
    return FrameBuffer(buffer.planes[0].fd, used or buffer.planes[0].length)
