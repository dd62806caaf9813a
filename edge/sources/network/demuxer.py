"""A program that reads an RTSP URL from standard input, and writes that camera's coded frames to standard output.

PyAV holds the interpreter's lock while it disconnects, and cannot be stopped while it waits. A process can be killed.
"""

import logging
import os
import pickle
import re
import sys
import threading
from fractions import Fraction
from typing import NoReturn

import av
import av.logging

UNAUTHORIZED, REDIRECT, TIMEOUT, END, NO_VIDEO = "unauthorized", "redirect", "timeout", "end", "no video"

_OPTIONS = {
    # Over UDP, the server would choose the addresses.
    "rtsp_transport": "tcp",
    "protocol_whitelist": "tcp,tls",
    "allowed_media_types": "video",
    "analyzeduration": "500000",
    "fpsprobesize": "0",
}


def _send(message: object) -> None:
    """First (codec, extradata, rate), then (data, is key frame, seconds) for each frame, and last a cause as text."""
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _end(cause: str) -> NoReturn:
    _send(cause)
    os._exit(0)


class _RedirectGuard(logging.Handler):
    """Newer versions of FFmpeg check a redirect against the whitelist. Older ones only announce it, just in time."""

    def emit(self, record: logging.LogRecord) -> None:
        if re.search("Redirecting to|not on whitelist", record.getMessage()):
            _end(REDIRECT)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _demux(url: str, seconds: float) -> None:
    options = {**_OPTIONS, "timeout": str(round(seconds * 10**6))}
    camera = av.open(url, "r", "rtsp", container_options=options, metadata_errors="replace")
    av.logging.set_level(av.logging.PANIC)
    tracks = [track for track in camera.streams.video if track.codec_context]
    if not tracks:
        _end(NO_VIDEO)
    context = tracks[0].codec_context
    _send((context.name, context.extradata, context.framerate))
    for packet in camera.demux(tracks[0]):
        if packet.size:
            time = None if packet.pts is None else packet.pts * Fraction(packet.time_base)
            _send((bytes(packet), packet.is_keyframe, time))


def _main() -> None:
    url, seconds = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    av.logging.set_level(av.logging.INFO)
    logging.getLogger("libav").setLevel(logging.INFO)
    logging.getLogger("libav").addHandler(_RedirectGuard())
    try:
        _demux(url, seconds)
    except av.HTTPUnauthorizedError:
        _end(UNAUTHORIZED)
    except TimeoutError:
        _end(TIMEOUT)
    except av.EOFError:
        pass
    except av.FFmpegError as error:
        # Only the cause: the whole message would quote the URL, with its password.
        _end(str(error.strerror))
    _end(END)


if __name__ == "__main__":
    _main()
