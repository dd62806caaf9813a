"""The views that are being watched: the shared one, and one for each different wish among the viewers."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.geometry.placement import visible
from edge.options.source import DEFAULT_CAPTURE_SIZE
from edge.options.view import AUTO
from edge.service.feed import Encoders
from edge.service.limits import LimitedView, unchecked_size
from edge.service.outlet import Outlet, OwnOutlet, SharedOutlet
from edge.service.settings import Settings
from edge.service.viewers import VideoViewer, Viewer
from edge.service.wishes import Wishes
from edge.sinks.live.encoder import Workload
from edge.sources.livesource import LiveSource
from edge.streaming.meter import Meter
from edge.view.governor import Conditions

Kind = TypeVar("Kind", bound=Viewer)


class NoRoom(EdgeError):
    """Another view would be over a limit."""


class Outlets:
    """Create and use it on the event loop."""

    def __init__(self, settings: Settings, source: LiveSource, conditions: Callable[[], Conditions]) -> None:
        self._source, self._conditions = source, conditions
        self.encoders, self.h264 = Encoders(), Workload()
        view = LimitedView(settings, conditions)
        self.shared = SharedOutlet(view, source, self.encoders, self.h264, self._distribute)
        self.own: tuple[OwnOutlet, ...] = ()
        self.viewers: set[Viewer] = set()
        self.scaled = Meter()
        """Of the viewers' own views together."""
        self._workers: set[asyncio.Future[None]] = set(self.encoders.workers)
        self._arranged_for: object = None

    @property
    def newest(self) -> Frame:
        """The camera's, unscaled."""
        return self.shared.pipeline.latest or no_signal(self._source.status.size or DEFAULT_CAPTURE_SIZE, "stopping")

    @contextlib.contextmanager
    def viewing(self, kind: type[Kind], wishes: Wishes, key: str = "") -> Iterator[Kind]:
        """Raises ValueError for wishes that do not suit the camera, and NoRoom."""
        viewer = kind(wishes, self.shared, key)
        self.viewers.add(viewer)
        try:
            self.change(viewer, wishes)
            yield viewer
        finally:
            self.viewers.remove(viewer)
            viewer.leave()
            self._close_unwatched()

    def change(self, viewer: Viewer, wishes: Wishes) -> None:
        """If it raises, as `viewing` does, the viewer stays where it was."""
        settings = wishes.applied(self.shared.view.settings, self.newest)
        # An archive keeps the shared view at sharp. That need not hold back a view which is not archived.
        own = replace(settings, view=settings.view.by_default(AUTO))
        outlets: list[Outlet] = [self.shared, *self.own]
        is_video, fps = isinstance(viewer, VideoViewer), self._lower_rate(wishes)
        if is_video:  # Video at a lower rate needs an encoder, and so a view, of its own.
            outlets = [each for each in outlets if each.video.fps == fps]
        outlet = self._showing(settings, outlets) or self._showing(own, outlets) or self._arrange(own, viewer)
        if is_video and outlet.video.fps != fps:
            outlet.video.fps, outlet.video.due_ns = fps, 0
        viewer.move(wishes, outlet)
        self._close_unwatched()

    def follow_changes(self) -> None:
        """Call it after the shared view has changed, and now and then, since the camera's size can."""
        arranged_for = self.shared.view.settings, self.newest.nominal, self.newest.fault, self._source.status.rate
        if arranged_for != self._arranged_for:
            self._arranged_for = arranged_for
            for viewer in self.viewers:
                with contextlib.suppress(ValueError, NoRoom):
                    self.change(viewer, viewer.wishes)

    def rest(self) -> None:
        """Call it now and then. A viewer's own view ends when nobody watches, but the shared one only lies idle."""
        if not self.shared.wants_frames:
            self.shared.view.pass_by(self.newest)

    async def close(self) -> None:
        """Raises what a worker failed with."""
        for outlet in self.own:
            outlet.frames.close(discard=True)
        self.encoders.close()
        await asyncio.gather(*self._workers)

    def _distribute(self, frame: Frame) -> None:
        """On the source's thread."""
        for outlet in self.own:
            if outlet.wants_frames:
                outlet.frames.put(frame)

    def _lower_rate(self, wishes: Wishes) -> Fraction | None:
        fps = wishes.client.fps
        return fps if fps and fps < (self._source.status.rate or math.inf) else None

    def _showing(self, settings: Settings, outlets: list[Outlet]) -> Outlet | None:
        if settings is self.shared.view.settings and self.shared in outlets:
            return self.shared
        look = self._look(settings)
        return next((each for each in outlets if self._look(each.view.settings) == look), None)

    def _look(self, settings: Settings) -> object:
        """Equal for settings that give the same pictures, however they are spelled."""
        view = settings.view
        with contextlib.suppress(ValueError):
            view = replace(view, scale=(1, 1), size=unchecked_size(settings, self.newest), center=visible(view)[:2])
        return view, settings.stream

    def _arrange(self, settings: Settings, viewer: Viewer) -> Outlet:
        """A viewer who is alone keeps their view as it moves, and with it all that the view has learnt."""
        company = [each for each in self.viewers if each.outlet is viewer.outlet]
        alone = viewer.outlet is not self.shared and company == [viewer]
        others = [each.view.settings for each in self.own if not (alone and each is viewer.outlet)]
        limits, advice = settings.network, "watch the shared view, or try again later"
        if len(others) >= limits.max_views:
            raise NoRoom(f"there are already {len(others)} other views, which is max_views: {advice}")
        if sum(map(self._pixels, (settings, *others))) > limits.max_megapixels * 1e6:
            limit = f"{limits.max_megapixels:g} megapixels, which is max_megapixels"
            raise NoRoom(f"the views together would be over {limit}: ask for a smaller size, {advice}")
        if alone:
            viewer.outlet.view.settings = settings
            return viewer.outlet
        outlet = OwnOutlet(LimitedView(settings, self._conditions), self._source, self.encoders, self.h264, self.scaled)
        self.own += (outlet,)
        self._workers.add(outlet.worker)
        outlet.worker.add_done_callback(self._workers.discard)
        return outlet

    def _pixels(self, settings: Settings) -> int:
        try:
            return math.prod(unchecked_size(settings, self.newest))
        except ValueError:  # It shows a card instead.
            return 0

    def _close_unwatched(self) -> None:
        watched = {viewer.outlet for viewer in self.viewers}
        for outlet in self.own:
            if outlet not in watched:
                outlet.frames.close(discard=True)
        self.own = tuple(outlet for outlet in self.own if outlet in watched)
