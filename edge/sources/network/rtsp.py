"""Video over RTSP. A child process talks to the camera, and this one decodes."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import av

from edge.device.process import ChildProcess
from edge.formats.decoder import Decoder
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS
from edge.options.address import Address
from edge.sources.files.display import DisplayInfo
from edge.sources.files.rates import FASTEST_USUAL
from edge.sources.network import connection, demuxer
from edge.sources.network.connection import SILENT, Connection, LoginFault, NetworkFault


class RtspConnection(Connection):
    timed = True

    def __init__(self, address: Address) -> None:
        self._address = address
        self._process: ChildProcess | None = None
        self._aborted = False

    def frames(self) -> Generator[Frame | None, None, None]:
        process = self._process = ChildProcess(demuxer.__name__)
        try:
            process.send((self._url(), connection.SILENCE_SECONDS))
            yield from self._decode(process)
        finally:
            process.close(grace=0)

    def abort(self) -> None:
        self._aborted = True
        if self._process:
            self._process.hang_up()

    def _url(self) -> str:
        address = self._address
        login = "" if address.user is None else f"{quote(address.user, '')}:{quote(address.password, '')}@"
        return f"{address.scheme}://{login}{address.server}{address.target}"

    def _decode(self, process: ChildProcess) -> Generator[Frame | None, None, None]:
        codec, extradata, rate = self._receive(process)
        self.rate = rate if rate and rate <= FASTEST_USUAL else None
        decoder = Decoder.named(codec)
        if extradata:
            decoder.context.extradata = extradata
        display = None
        while True:
            data, is_keyframe, seconds = self._receive(process)
            packet = av.Packet(data)
            packet.is_keyframe, packet.pts = is_keyframe, None if seconds is None else round(seconds * SECOND_NS)
            for picture in decoder.decode(packet):
                if picture is None:
                    yield None
                    continue
                display = display or DisplayInfo.of(picture, decoder.context)
                self.tags = display.tags
                yield replace(display.upright(picture), timestamp_ns=picture.pts or 0)

    def _receive(self, process: ChildProcess) -> Any:
        try:
            if not self._aborted:
                return process.receive()[0]
        except PermissionError:
            raise LoginFault(self._address) from None
        except EOFError:
            if not self._aborted:
                raise NetworkFault(f"stopped: the process that reads it {process.cause_of_death()}") from None
        raise NetworkFault(SILENT)
