"""One view, from the camera's frames to its JPEG and its H.264."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.service.feed import Encoders, JpegFeed
from edge.service.limits import LimitedView
from edge.service.threads import in_thread
from edge.service.videofeed import VideoFeed
from edge.sinks.live.encoder import SharedEncoder, Workload
from edge.sinks.live.packets import EncoderOptions
from edge.sources.livesource import LiveSource
from edge.streaming.channel import Channel
from edge.streaming.ends import Sink
from edge.streaming.meter import Meter
from edge.streaming.pipeline import Pipeline


class Outlet(ABC):
    """Create it on the event loop."""

    def __init__(self, view: LimitedView, source: LiveSource, jpeg: Encoders, h264: Workload) -> None:
        self.view, self._source = view, source
        self.feed = JpegFeed(jpeg, lambda: self.view.settings.stream.quality)
        self.video = VideoFeed(SharedEncoder(self._tuning, h264), lambda: self.view.settings)
        self.sinks: list[Sink] = [self.feed, self.video]

    @property
    def wants_frames(self) -> bool:
        return any(sink.wants_frames for sink in self.sinks)

    @property
    def offered_rate(self) -> float:
        return max(self.feed.offered.rate, self.video.offered.rate)

    @abstractmethod
    def refresh(self, newest: Frame) -> None:
        """Show the newest frame again, unless another is waiting."""

    def _tuning(self) -> EncoderOptions:
        settings = self.view.settings
        return EncoderOptions(self._source.status.rate, settings.recording.bitrate, settings.stream.quality)


class SharedOutlet(Outlet):
    """The one that the settings make. Its pipeline reads the camera, and `tap` sees each frame."""

    def __init__(
        self, view: LimitedView, source: LiveSource, jpeg: Encoders, h264: Workload, tap: Callable[[Frame], None]
    ) -> None:
        super().__init__(view, source, jpeg, h264)
        self.pipeline = Pipeline(source, view, self.sinks, tap)

    def refresh(self, newest: Frame) -> None:
        self.pipeline.refresh()

    def _tuning(self) -> EncoderOptions:
        """A viewer who saves bandwidth must not spoil the archive."""
        tuning = super()._tuning()
        return tuning._replace(quality=None, is_kept=True) if self.view.settings.recording.keeps_video else tuning


class OwnOutlet(Outlet):
    """One that viewers asked for. It scales on a thread of its own, so that it never holds up the shared view."""

    def __init__(self, view: LimitedView, source: LiveSource, jpeg: Encoders, h264: Workload, scaled: Meter) -> None:
        super().__init__(view, source, jpeg, h264)
        self.frames: Channel[Frame] = Channel(lossy=True)
        self.worker = in_thread(lambda: self._scale_all(scaled), "view")

    def refresh(self, newest: Frame) -> None:
        self.frames.offer(newest)

    def _tuning(self) -> EncoderOptions:
        return super()._tuning()._replace(gives_way=self.view.settings.recording.keeps_video)

    def _scale_all(self, scaled: Meter) -> None:
        with self.video.encoder:
            while frame := self.frames.get():
                try:
                    with scaled.timing():
                        frame = self.view(frame)
                except Exception as error:  # Whatever one viewer has asked for, the others must go on.
                    card = no_signal(frame.nominal, f"this view failed: {error!r}")
                    frame = replace(card, timestamp_ns=frame.timestamp_ns)
                for sink in self.sinks:
                    if sink.wants_frames:
                        sink.write(frame)
                del frame
