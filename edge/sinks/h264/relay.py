"""A child process that copies H.264 to an RTSP server.

It is sent the URL, and then the bytes of a NUT stream. It answers True once the server has accepted, or an EdgeError.

PyAV holds the interpreter's lock while it connects and disconnects. In the service's own process, a silent server
would therefore freeze every viewer.
"""

import contextlib
import io

import av

from edge.device.process import MessageSocket, connect_to_parent
from edge.errors import EdgeError
from edge.sinks.h264.muxing import copy_video

TIMEOUT_SECONDS = 5
_NO_PROBING = {"probesize": "32", "fpsprobesize": "0"}


class _MessageReader:
    """The parent's messages as a file, which ends when it hangs up."""

    def __init__(self, parent: MessageSocket) -> None:
        self._parent, self._unread = parent, io.BytesIO()

    def read(self, size: int) -> bytes:
        with contextlib.suppress(EOFError):
            while not (data := self._unread.read(size)):
                self._unread = io.BytesIO(self._parent.receive()[0])
        return data


def _relay(parent: MessageSocket) -> None:
    url, _ = parent.receive()
    options = {"rtsp_transport": "tcp", "timeout": str(TIMEOUT_SECONDS * 10**6)}
    if url.startswith("rtsps"):  # As for a camera, the certificate may be the server's own.
        options["tls_verify"] = "0"
    with (
        av.open(_MessageReader(parent), "r", "nut", container_options=_NO_PROBING) as source,
        av.open(url, "w", "rtsp", container_options=options) as server,
    ):
        stream = copy_video(server, source.streams.video[0])
        server.start_encoding()
        parent.send(True)
        for packet in source.demux():
            if packet.size:
                packet.stream = stream
                server.mux(packet)


def _main() -> None:
    parent = connect_to_parent()
    try:
        _relay(parent)
    except av.FFmpegError as error:
        # Only the cause: the whole message would quote the URL, with its password.
        parent.send(EdgeError(str(error.strerror)))


if __name__ == "__main__":
    _main()
