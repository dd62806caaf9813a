"""Video over RTSP. A child process talks to the camera, and this one decodes."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Generator
from dataclasses import replace
from typing import IO, Any
from urllib.parse import quote

import av

from edge.formats.decoder import Decoder
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS
from edge.options.address import Address
from edge.sources.files.display import DisplayInfo
from edge.sources.files.rates import FASTEST_USUAL
from edge.sources.network import connection, demuxer
from edge.sources.network.connection import CLOSED, REDIRECTED, SILENT, Connection, LoginFault, NetworkFault

_CAUSES = {
    demuxer.REDIRECT: REDIRECTED,
    demuxer.TIMEOUT: SILENT,
    demuxer.END: CLOSED,
    demuxer.NO_VIDEO: "offers no video that can be decoded",
}


class RtspConnection(Connection):
    timed = True

    def __init__(self, address: Address) -> None:
        self._address = address
        self._process: subprocess.Popen[bytes] | None = None
        self._aborted = False

    def frames(self) -> Generator[Frame | None, None, None]:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", demuxer.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        ) as self._process:
            try:
                assert self._process.stdin and self._process.stdout
                # The URL may hold a password, and every user can read a command line.
                with contextlib.suppress(BrokenPipeError):
                    os.write(self._process.stdin.fileno(), pickle.dumps((self._url(), connection.SILENCE_SECONDS)))
                yield from self._decode(self._process.stdout)
            finally:
                self._process.kill()

    def abort(self) -> None:
        self._aborted = True
        if self._process:
            self._process.kill()

    def _url(self) -> str:
        address = self._address
        login = "" if address.user is None else f"{quote(address.user, '')}:{quote(address.password, '')}@"
        return f"{address.scheme}://{login}{address.server}{address.target}"

    def _decode(self, messages: IO[bytes]) -> Generator[Frame | None, None, None]:
        codec, extradata, rate = self._receive(messages)
        self.rate = rate if rate and rate <= FASTEST_USUAL else None
        decoder = Decoder.named(codec)
        if extradata:
            decoder.context.extradata = extradata
        display = None
        while True:
            data, is_keyframe, seconds = self._receive(messages)
            packet = av.Packet(data)
            packet.is_keyframe, packet.pts = is_keyframe, None if seconds is None else round(seconds * SECOND_NS)
            for picture in decoder.decode(packet):
                if picture is None:
                    yield None
                    continue
                display = display or DisplayInfo.of(picture, decoder.context)
                self.tags = display.tags
                yield replace(display.upright(picture), timestamp_ns=picture.pts or 0)

    def _receive(self, messages: IO[bytes]) -> Any:
        try:
            message = demuxer.TIMEOUT if self._aborted else pickle.load(messages)
        except (EOFError, pickle.UnpicklingError):
            message = demuxer.TIMEOUT if self._aborted else demuxer.END
        if message == demuxer.UNAUTHORIZED:
            raise LoginFault(self._address)
        if isinstance(message, str):
            raise NetworkFault(_CAUSES.get(message, f"gives no RTSP stream: {message}"))
        return message
