"""Video over RTSP. A child process talks to the camera, and this one decodes."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any

import av

from edge.device.process import ChildProcess
from edge.formats.decoder import Decoder
from edge.formats.mjpeg import MjpegDecoder, UprightDecoder
from edge.frames.deferred import relabeled
from edge.frames.frame import Frame
from edge.frames.tags import SECOND_NS
from edge.options.address import Address
from edge.sources.files.display import DisplayInfo
from edge.sources.files.rates import FASTEST_USUAL
from edge.sources.network import connection, demuxer
from edge.sources.network.connection import SILENT, Connection, LoginFault, NetworkFault

_UDP_LOST = "offers its video only over UDP, and none arrives; a firewall, a NAT or a container may be in the way"

_Packet = tuple[bytes, bool, int | None]
"""Its data, whether it is a key frame, and its time in nanoseconds."""


class RtspConnection(Connection):
    timed = True

    def __init__(self, address: Address, on_damage: Callable[[], None]) -> None:
        """`on_damage` is told of a frame that proves damaged after it was given."""
        self._address, self._on_damage = address, on_damage
        self._process: ChildProcess | None = None
        self._aborted = False

    def frames(self) -> Generator[Frame | None, None, None]:
        process = self._process = ChildProcess(demuxer.__name__)
        try:
            process.send((self._address, connection.SILENCE_SECONDS))
            yield from self._decode(process)
        finally:
            process.close(grace=0)

    def abort(self) -> None:
        self._aborted = True
        if self._process:
            self._process.hang_up()

    def _decode(self, process: ChildProcess) -> Generator[Frame | None, None, None]:
        if (answer := self._receive(process)) == demuxer.OVER_UDP:
            self.silence = _UDP_LOST
            answer = self._receive(process)
        codec, extradata, rate = answer
        self.rate = rate if rate and rate <= FASTEST_USUAL else None
        packets = self._packets(process)
        yield from self._jpegs(packets) if codec == "mjpeg" else self._video(packets, codec, extradata)

    def _packets(self, process: ChildProcess) -> Iterator[_Packet]:
        while True:
            data, is_keyframe, seconds = self._receive(process)
            self.silence = SILENT
            yield data, is_keyframe, None if seconds is None else round(seconds * SECOND_NS)

    def _jpegs(self, packets: Iterator[_Packet]) -> Iterator[Frame | None]:
        upright = UprightDecoder(DisplayInfo.of)
        decoder = MjpegDecoder(upright, self._on_damage)
        for data, _, time_ns in packets:
            frame, self.tags = decoder(data), upright.tags
            yield frame and relabeled(frame, timestamp_ns=time_ns or 0)

    def _video(self, packets: Iterator[_Packet], codec: str, extradata: bytes | None) -> Iterator[Frame | None]:
        decoder, described_for = Decoder.named(codec), None
        if extradata:
            decoder.context.extradata = extradata
        for data, is_keyframe, time_ns in packets:
            packet = av.Packet(data)
            packet.is_keyframe, packet.pts = is_keyframe, time_ns
            for picture in decoder.decode(packet):
                if picture is None:
                    yield None
                    continue
                if (shape := (picture.width, picture.height, decoder.context.sample_aspect_ratio)) != described_for:
                    display, described_for = DisplayInfo.of(picture, decoder.context), shape
                    self.tags = display.tags
                yield replace(display.upright(picture), timestamp_ns=picture.pts or 0)

    def _receive(self, process: ChildProcess) -> Any:
        try:
            if not self._aborted:
                return process.receive()[0]
        except PermissionError:
            raise LoginFault(self._address) from None
        except TimeoutError:
            pass
        except EOFError:
            if not self._aborted:
                raise NetworkFault(f"stopped: the process that reads it {process.cause_of_death()}") from None
        raise NetworkFault(self.silence)
