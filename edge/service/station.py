"""The running camera: one pipeline from the source to the shared view's outputs, and the viewers' own views."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from edge.errors import InputError
from edge.options.view import AUTO
from edge.service.limits import misfit, output_size
from edge.service.outlets import Outlet, Outlets, OwnOutlet
from edge.service.settings import Settings
from edge.sinks.live.archive import Archive
from edge.sinks.live.background import BackgroundSink
from edge.sources.livesource import LiveSource
from edge.streaming.pipeline import Pipeline
from edge.view.governor import Conditions

_PROMPT_FPS = 10
_MERGING_SECONDS = 1.0


class Station:
    """Create it on the event loop. `stack` closes what it opens."""

    def __init__(self, settings: Settings, source: LiveSource, stack: contextlib.ExitStack) -> None:
        if settings.recording.is_on:  # An existing time lapse must not change its look.
            settings = replace(settings, view=settings.view.by_default("sharp"))
        self.source = source
        first = self.source.read()
        if first is None:
            raise InputError(f"{self.source.name} has no frames")
        if not first.fault:
            output_size(settings, first)
        self.outlets = Outlets(settings, first, self._conditions)
        stack.callback(self.outlets.encoders.close)
        self._view, self.feed = self.outlets.shared.view, self.outlets.shared.feed
        self.outputs = {sink.name: stack.enter_context(sink) for sink in self._open_outputs(stack)}
        self.pipeline = Pipeline(self.source, self._view, [self.feed, *self.outputs.values()], self.outlets.distribute)
        self.pipeline.latest = first
        self.pipeline.refresh()

    @property
    def settings(self) -> Settings:
        return self._view.settings

    @property
    def fault(self) -> str | None:
        """Why viewers see the no-signal picture, if they do."""
        frame = self.pipeline.latest
        if frame and frame.fault:  # The card's own size says nothing of the frames that follow it.
            return self.source.status.fault
        return self.source.status.fault or (misfit(self.settings, frame) if frame else "stopping")

    @property
    def progress(self) -> int:
        """A number that changes about once a second or faster, unless a stage of the pipeline hangs."""
        frame = self.pipeline.latest
        if any(sink.wants_frames for sink in self.pipeline.sinks) or not frame:
            return self.pipeline.written.count
        return frame.timestamp_ns

    def control(self, changes: Iterable[tuple[str, object]]) -> None:
        """Apply all of the changes, or raise ValueError and apply none."""
        settings = self.settings.changed(changes)
        if (frame := self.pipeline.latest) and settings.view != self.settings.view:
            output_size(settings, frame)
        if settings.camera != self.settings.camera:
            self.source.check_controls(settings.camera)
            self.source.set_controls(settings.camera)
        self._view.settings = settings
        self.outlets.follow_changes()
        self.hurry(self.outlets.shared, *self.outlets.own)

    def hurry(self, *outlets: Outlet) -> None:
        """Show the newest frame again now, unless the next is about to come anyway."""
        for outlet in outlets if self.pipeline.captured.rate < _PROMPT_FPS else ():
            if isinstance(outlet, OwnOutlet):
                outlet.frames.offer(self.outlets.newest)
            else:
                self.pipeline.refresh()

    def _conditions(self) -> Conditions:
        busy = len(self.outlets.own) + any(sink.wants_frames for sink in self.pipeline.sinks)
        unencoded = self.outlets.encoders.dropped + sum(sink.dropped for sink in self.outputs.values())
        return Conditions(self.pipeline.captured.rate, max(busy, 1), unencoded)

    def _open_outputs(self, stack: contextlib.ExitStack) -> Iterator[BackgroundSink]:
        options = self.settings.recording
        if not options.is_on:
            return
        # Imported only now: FFmpeg's libraries cost memory that plain streaming can do without.
        from edge.sinks.live.publishing import Publisher
        from edge.sinks.live.recording import Recorder, Stills

        configured_quality = self.settings.stream.quality  # A viewer who saves bandwidth must not spoil the archive.
        folders = {folder.resolve() for folder in (options.record, options.stills) if folder}
        archives = {folder: stack.enter_context(Archive(folder, options.quota)) for folder in folders}
        if options.publish:
            yield Publisher(options.publish, self._fps, options.bitrate)
        if options.stills:
            yield Stills(
                archives[options.stills.resolve()], options.still_seconds, configured_quality, self._lead_seconds
            )
        if options.record:
            yield Recorder(archives[options.record.resolve()], options.segment_seconds, self._fps, options.bitrate)

    def _lead_seconds(self) -> float:
        view = self.settings.view
        return _MERGING_SECONDS if view.merge == "on" or (view.merge, view.method) == (AUTO, AUTO) else 0.0

    def _fps(self) -> float | None:
        return self.source.status.rate
