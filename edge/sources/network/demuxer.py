"""A child process that reads a camera's coded frames over RTSP.

It is sent (URL, timeout). It answers (codec, extradata, rate), then (data, is key frame, seconds) for each frame, and
last a NetworkFault, or PermissionError if the login is refused.

PyAV holds the interpreter's lock while it disconnects, and cannot be stopped while it waits. A process can be killed.
"""

import logging
import os
import re
from fractions import Fraction
from typing import NoReturn

import av
import av.logging

from edge.device.process import MessageSocket, connect_to_parent
from edge.sources.network.connection import CLOSED, REDIRECTED, SILENT, NetworkFault

_OPTIONS = {
    # Over UDP, the server would choose the addresses.
    "rtsp_transport": "tcp",
    "protocol_whitelist": "tcp,tls",
    "allowed_media_types": "video",
    "analyzeduration": "500000",
    "fpsprobesize": "0",
}


def _end(parent: MessageSocket, cause: Exception) -> NoReturn:
    try:
        parent.send(cause)
    finally:
        os._exit(0)


class _RedirectGuard(logging.Handler):
    """Newer versions of FFmpeg check a redirect against the whitelist. Older ones only announce it, just in time."""

    def __init__(self, parent: MessageSocket) -> None:
        super().__init__()
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        if re.search("Redirecting to|not on whitelist", record.getMessage()):
            _end(self._parent, NetworkFault(REDIRECTED))


def _demux(parent: MessageSocket, url: str, seconds: float) -> None:
    options = {**_OPTIONS, "timeout": str(round(seconds * 10**6))}
    camera = av.open(url, "r", "rtsp", container_options=options, metadata_errors="replace")
    av.logging.set_level(av.logging.PANIC)
    tracks = [track for track in camera.streams.video if track.codec_context]
    if not tracks:
        _end(parent, NetworkFault("offers no video that can be decoded"))
    context = tracks[0].codec_context
    parent.send((context.name, context.extradata, context.framerate))
    for packet in camera.demux(tracks[0]):
        if packet.size:
            time = None if packet.pts is None else packet.pts * Fraction(packet.time_base)
            parent.send((bytes(packet), packet.is_keyframe, time))


def _main() -> None:
    parent = connect_to_parent()
    (url, seconds), _ = parent.receive()
    av.logging.set_level(av.logging.INFO)
    logging.getLogger("libav").setLevel(logging.INFO)
    logging.getLogger("libav").addHandler(_RedirectGuard(parent))
    try:
        _demux(parent, url, seconds)
    except av.HTTPUnauthorizedError:
        _end(parent, PermissionError())
    except TimeoutError:
        _end(parent, NetworkFault(SILENT))
    except av.EOFError:
        pass
    except av.FFmpegError as error:
        # Only the cause: the whole message would quote the URL, with its password.
        _end(parent, NetworkFault(f"gives no RTSP stream: {error.strerror}"))
    _end(parent, NetworkFault(CLOSED))


if __name__ == "__main__":
    _main()
