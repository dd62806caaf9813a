"""The live graph as the service sets it up: a hub, a pool of viewers' own views, and the outputs that it keeps."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from edge.kept.place import open_state
from edge.live.background import Background
from edge.live.budget import default_budget
from edge.live.h264 import H264Encoders
from edge.live.hub import Hub
from edge.live.instrument import Instrument
from edge.live.limits import Limits
from edge.live.params import ViewParams
from edge.live.pool import ViewPool
from edge.live.subscribers.stills import Stills
from edge.options.schema import normal_key
from edge.options.service import ClientOptions
from edge.options.source import DEFAULT_FPS
from edge.service.settings import VIEWER_KEYS, Settings
from edge.sinks.files.archive import Archive
from edge.sources.livesource import LiveSource

_MAX_SIDE = 16384


class CameraService:
    """`stack` closes what it opens."""

    def __init__(self, settings: Settings, source: LiveSource, stack: contextlib.ExitStack) -> None:
        self.settings, self.source = settings, source
        """The settings are those that it started with."""
        network, recording = settings.network, settings.recording
        # An existing time lapse must not change its look.
        view = settings.view.by_default("sharp") if recording.is_on else settings.view
        self.hub = Hub(
            source,
            ViewParams(**vars(view), **vars(settings.stream)),
            Limits(network.max_views, network.max_megapixels, _MAX_SIDE, network.memory or default_budget()),
            H264Encoders(self._encoding_rate, recording.bitrate, recording.keeps_video),
        )
        folder = open_state(settings.state, "serve", settings.source.source or source.name, network.port)
        self.instrument = Instrument(
            self.hub,
            source,
            stack.enter_context(folder),
            controls=settings.camera,
            given=settings.given,
            video_use="records" if recording.record else "publishes" if recording.publish else None,
            is_remote=True,
        )
        self.views = ViewPool(self.hub)
        opened = map(contextlib.closing, self._open_outputs(stack))
        self.outputs = {output.name: output for output in map(stack.enter_context, opened)}
        stack.enter_context(self.hub)  # It closes first, so that its last frames reach the outputs.

    @property
    def fault(self) -> str | None:
        """Why viewers see the no-signal picture, if they do."""
        hub = self.hub
        if hub.latest.fault:  # The card's own size says nothing of the frames that follow it.
            return self.source.status.fault
        return (
            self.source.status.fault
            or hub.limits.problem(hub.shared.params, hub.latest)
            or hub.shared.renderer.shortage
        )

    @property
    def progress(self) -> int:
        """A number that changes about once a second or faster, unless the source or the shared view hangs."""
        return self.hub.shared.scaled.count if self.hub.shared.wants_frames else self.hub.latest.timestamp_ns

    def show_change(self) -> None:
        """Call it on the event loop, after a change through the instrument."""
        self.views.regroup()
        self.hub.refresh(*self.hub.workers)

    def follow_source(self) -> None:
        if self.instrument.follow_source():
            self.show_change()

    def viewer_params(self, changes: Iterable[tuple[str, object]]) -> ViewParams:
        """The shared view's, with one viewer's changes. Raises InputError for one that could suit no camera."""
        named = [(normal_key(key), value) for key, value in changes]
        client = {key: value for key, value in named if key in ClientOptions.specs()}
        values = self.settings.checked((pair for pair in named if pair[0] not in client), VIEWER_KEYS)
        return self.hub.shared.params.unnamed().updated(values | client)

    def query_params(self, query: Mapping[str, str]) -> ViewParams:
        """Other parameters are passed over, since clients add their own to defeat caches."""
        named = ((normal_key(key), value) for key, value in query.items())
        # An empty caption hides the shared view's.
        return self.viewer_params(
            (key, value) for key, value in named if key in VIEWER_KEYS and (value or key == "caption")
        )

    def _encoding_rate(self) -> float | None:
        """A new rate would end every H.264 stream, so it does not follow a sensor mode that may change."""
        status = self.source.status
        may_change = status.sensor_mode and not self.settings.recording.keeps_video
        return (self.settings.source.fps or DEFAULT_FPS) if may_change else status.rate

    def _open_outputs(self, stack: contextlib.ExitStack) -> Iterator[Background[Any]]:
        options, shared = self.settings.recording, self.hub.shared
        folders = {folder.resolve() for folder in (options.record, options.record_raw, options.stills) if folder}
        archives = {folder: stack.enter_context(Archive(folder, options.quota)) for folder in folders}
        # Imported only now: FFmpeg's libraries cost memory that plain streaming can do without.
        if options.publish:
            from edge.live.subscribers.publishing import Publisher

            yield Publisher(options.publish, shared.h264)
        if options.stills:
            archive = archives[options.stills.resolve()]
            yield Stills(archive, options.still_seconds, shared, skips_repeats=self.source.is_camera)
        if options.record_raw:
            from edge.live.subscribers.raw import RawRecorder

            archive = archives[options.record_raw.resolve()]
            yield RawRecorder(archive, options.segment_seconds, self.hub, shared.params.temperature)
        if options.record:
            from edge.live.subscribers.recording import Recorder

            yield Recorder(archives[options.record.resolve()], options.segment_seconds, shared.h264)
