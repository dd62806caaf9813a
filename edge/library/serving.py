"""`edge.serve`"""

from typing import Unpack

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.library.keywords import as_frame, shared_out
from edge.options.balance import BalanceOptions
from edge.options.keywords import ServeKeywords
from edge.options.service import NetworkOptions, RecordOptions, StreamOptions
from edge.options.source import CameraControls, SourceOptions
from edge.options.state import NOWHERE, StateOptions
from edge.options.view import LiveViewOptions, ViewOptions
from edge.streaming.ends import Sink

_AS_IN_THE_LIBRARY = {"method": "sharp", "denoise": 0}


class Service(Sink):
    """What `edge.serve` gives. It runs on threads of its own until it is closed."""

    def __init__(self, **options: Unpack[ServeKeywords]) -> None:
        from edge.service.embedded import EmbeddedServer
        from edge.service.settings import Settings

        fps = options.pop("fps", None)
        balance, view, stream, network, recording, state = shared_out(
            options, BalanceOptions, ViewOptions, StreamOptions, NetworkOptions, RecordOptions, StateOptions
        )
        named = {key: value for key, value in view.items() if value is not None}
        own_size = named.keys().isdisjoint(("scale", "size"))
        settings = Settings(
            source=SourceOptions().given({"fps": fps}),
            camera=CameraControls().given(balance),
            view=LiveViewOptions().given(_AS_IN_THE_LIBRARY | ({"scale": 1} if own_size else {}) | named),
            stream=StreamOptions().given(stream),
            network=NetworkOptions().given(network),
            recording=RecordOptions().given(recording),
            state=StateOptions().given({"state": state.get("state") or NOWHERE}),
            given=frozenset(key for key, value in options.items() if value is not None),
        )
        self._server = EmbeddedServer(settings)
        self.url: str = self._server.url
        """The address of the page, ending in a slash."""
        self.port = int(self.url.rpartition(":")[2].rstrip("/"))

    def write(self, frame: Frame | Image) -> None:
        """Show a frame, or an array as `Frame.from_array` takes it. This never waits, and the memory may be reused."""
        self._server.write(as_frame(frame))

    def close(self) -> None:
        self._server.close()


def serve(**options: Unpack[ServeKeywords]) -> Service:
    """Start the service of `edge serve`, with its options by the same names, for the frames that are written to it.

    They go out at their own size unless `scale` or `size` is given. `fps` tells the encoders what rate to expect.
    Nothing is kept for the next run unless `state` names a folder.
    """
    return Service(**options)
