"""A child process that reads a camera's coded frames over RTSP.

It is sent (address, timeout). It answers OVER_UDP if it must fall back to that, then (codec, extradata, rate), then
(data, is key frame, seconds) for each frame, and last a NetworkFault, TimeoutError, or PermissionError for the login.

PyAV holds the interpreter's lock while it disconnects, and cannot be stopped while it waits. A process can be killed.
"""

import errno
import functools
import logging
import os
import re
from fractions import Fraction
from typing import Any, NoReturn
from urllib.parse import quote

import av
import av.logging

from edge.device.process import MessageSocket, connect_to_parent
from edge.formats.avinput import open_input
from edge.options.address import Address
from edge.sources.network.connection import CLOSED, REDIRECTED, NetworkFault

OVER_UDP = "udp"

_OPTIONS = {"allowed_media_types": "video", "analyzeduration": "500000", "fpsprobesize": "0"}
# Cameras sign their own certificates, which FFmpeg 9 would refuse.
_TCP = {"rtsp_transport": "tcp", "protocol_whitelist": "tcp,tls", "tls_verify": "0"}
# A key frame comes in one burst, and what the socket cannot hold is lost.
_UDP = {"rtsp_transport": "udp", "protocol_whitelist": "tcp,udp,rtp", "buffer_size": str(1 << 22)}
# The proper refusal of TCP is 461, which FFmpeg makes EPROTONOSUPPORT. Cameras also give others, or just offer UDP.
_ODD_REFUSALS = av.InvalidDataError, av.HTTPBadRequestError, av.HTTPOtherClientError, av.HTTPServerError
_NO_TRANSPORT = {
    "rtsp": "offers its video over neither TCP nor UDP; multicast is not read",
    "rtsps": "does not offer its video over TCP, and UDP would not be encrypted; rtsp:// allows that",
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


def _open(parent: MessageSocket, address: Address, seconds: float) -> Any:
    """Directly and over TCP, if the camera allows."""
    login = "" if address.user is None else f"{quote(address.user, '')}:{quote(address.password, '')}@"
    url = direct = f"{address.scheme}://{login}{address.server}{address.target}"
    transport = _TCP
    while True:
        try:
            options = {**_OPTIONS, **transport, "timeout": str(round(seconds * 10**6))}
            return open_input(url, options, "rtsp")
        except av.FFmpegError as error:
            refuses_login = isinstance(error, av.HTTPUnauthorizedError)
            refuses_tcp = error.errno == errno.EPROTONOSUPPORT or isinstance(error, _ODD_REFUSALS)
            if refuses_tcp and transport is _TCP and address.scheme == "rtsp":
                transport = _UDP
                parent.send(OVER_UDP)
            elif not (refuses_login and login and url == direct):
                raise
        from edge.sources.network.relay import RtspRelay  # Few cameras need it, and asyncio is slow to load.

        url = RtspRelay(address, seconds, functools.partial(_end, parent), was_refused=refuses_login).url


def _demux(parent: MessageSocket, camera: Any) -> None:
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
    (address, seconds), _ = parent.receive()
    av.logging.set_level(av.logging.INFO)
    logging.getLogger("libav").setLevel(logging.INFO)
    logging.getLogger("libav").addHandler(_RedirectGuard(parent))
    try:
        _demux(parent, _open(parent, address, seconds))
    except av.HTTPUnauthorizedError:
        _end(parent, PermissionError())
    except TimeoutError:
        _end(parent, TimeoutError())
    except av.EOFError:
        pass
    except (av.FFmpegError, OSError) as error:
        if error.errno == errno.EPROTONOSUPPORT:
            _end(parent, NetworkFault(_NO_TRANSPORT[address.scheme]))
        # Only the cause: the whole message would quote the URL, with its password.
        _end(parent, NetworkFault(f"gives no RTSP stream: {error.strerror}"))
    _end(parent, NetworkFault(CLOSED))


if __name__ == "__main__":
    _main()
