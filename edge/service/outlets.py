"""The views that are being watched: the shared one, and one for each different wish among the viewers."""

import asyncio
import contextlib
import math
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from edge.errors import EdgeError
from edge.frames.frame import Frame
from edge.frames.nosignal import no_signal
from edge.options.view import AUTO
from edge.service.feed import Encoders, JpegFeed, Watcher
from edge.service.limits import LimitedView, unchecked_size
from edge.service.settings import Settings
from edge.service.threads import in_thread
from edge.service.wishes import Wishes
from edge.streaming.channel import Channel
from edge.streaming.meter import Meter
from edge.view.governor import Conditions


class NoRoom(EdgeError):
    """Another view would be over a limit."""


class Outlet:
    """A view and its pictures."""

    def __init__(self, view: LimitedView, encoders: Encoders) -> None:
        self.view = view
        self.feed = JpegFeed(encoders, lambda: self.view.settings.stream.quality)


class OwnOutlet(Outlet):
    """One that viewers asked for. It scales on a thread of its own, so that it never holds up the shared view."""

    def __init__(self, view: LimitedView, encoders: Encoders, scaled: Meter) -> None:
        super().__init__(view, encoders)
        self.frames: Channel[Frame] = Channel(lossy=True)
        self.worker = in_thread(lambda: self._scale_all(scaled), "view")

    def _scale_all(self, scaled: Meter) -> None:
        while frame := self.frames.get():
            try:
                with scaled.timing():
                    frame = self.view(frame)
            except Exception as error:  # Whatever one viewer has asked for, the others must go on.
                frame = replace(no_signal(frame.basis, f"this view failed: {error!r}"), timestamp_ns=frame.timestamp_ns)
            self.feed.write(frame)
            del frame


class Viewer(Watcher):
    """A stream, or a snapshot that is being waited for."""

    def __init__(self, wishes: Wishes, outlet: Outlet, key: str) -> None:
        super().__init__()
        self.wishes, self.outlet, self.key = wishes, outlet, key
        self.id = secrets.token_hex(8)
        self.sent = Meter()

    def took_picture(self) -> None:
        self.sent.record()
        if fps := self.wishes.client.fps:
            # On a fixed grid, so that the rate is right although frames come at the camera's own times.
            interval, now = round(1e9 / fps), time.monotonic_ns()
            self.due_ns = self.due_ns + interval if now - self.due_ns < interval else now + interval


class Outlets:
    """Create and use it on the event loop; only `distribute` is for the source's thread."""

    def __init__(self, settings: Settings, first: Frame, conditions: Callable[[], Conditions]) -> None:
        self._conditions = conditions
        self.encoders = Encoders()
        self.shared = Outlet(LimitedView(settings, conditions), self.encoders)
        self.own: tuple[OwnOutlet, ...] = ()
        self.viewers: set[Viewer] = set()
        self.scaled = Meter()
        """Of the viewers' own views together."""
        self.newest = first
        self._workers: set[asyncio.Future[None]] = set(self.encoders.workers)
        self._arranged_for: object = None

    def distribute(self, frame: Frame) -> None:
        self.newest = frame
        for outlet in self.own:
            if outlet.feed.wants_frames:
                outlet.frames.put(frame)

    @contextlib.contextmanager
    def viewing(self, wishes: Wishes, key: str = "") -> Iterator[Viewer]:
        """Raises ValueError for wishes that do not suit the camera, and NoRoom."""
        viewer = Viewer(wishes, self.shared, key)
        self.change(viewer, wishes)
        self.viewers.add(viewer)
        try:
            yield viewer
        finally:
            self.viewers.remove(viewer)
            viewer.watch(None)
            self._close_unwatched()

    def change(self, viewer: Viewer, wishes: Wishes) -> None:
        """If it raises, as `viewing` does, the viewer stays where it was."""
        settings = wishes.applied(self.shared.view.settings, self.newest)
        # An archive keeps the shared view at sharp. That need not hold back a view which is not archived.
        own = replace(settings, view=settings.view.by_default(AUTO))
        outlet = self._showing(settings) or self._showing(own) or self._arrange(own, viewer)
        if wishes.client.fps != viewer.wishes.client.fps:
            viewer.due_ns = 0
        viewer.wishes, viewer.outlet = wishes, outlet
        if viewer.feed is not outlet.feed:
            viewer.watch(outlet.feed)
        self._close_unwatched()

    def follow_changes(self) -> None:
        """Call it after the shared view has changed, and now and then, since the camera's size can."""
        arranged_for = self.shared.view.settings, self.newest.basis, self.newest.fault
        if arranged_for != self._arranged_for:
            self._arranged_for = arranged_for
            for viewer in self.viewers:
                with contextlib.suppress(ValueError, NoRoom):
                    self.change(viewer, viewer.wishes)

    async def close(self) -> None:
        """Raises what a worker failed with."""
        for outlet in self.own:
            outlet.frames.close(discard=True)
        self.encoders.close()
        await asyncio.gather(*self._workers)

    def _showing(self, settings: Settings) -> Outlet | None:
        if settings is self.shared.view.settings:
            return self.shared
        look = self._look(settings)
        return next((each for each in (self.shared, *self.own) if self._look(each.view.settings) == look), None)

    def _look(self, settings: Settings) -> object:
        """Equal for settings that give the same pictures, however they are spelled."""
        view = settings.view
        with contextlib.suppress(ValueError):
            view = replace(view, scale=(1, 1), size=unchecked_size(settings, self.newest), center=view.visible()[:2])
        return view, settings.stream

    def _arrange(self, settings: Settings, viewer: Viewer) -> Outlet:
        """A viewer who is alone keeps their view as it moves, and with it all that the view has learnt."""
        alone = viewer.outlet is not self.shared and viewer.outlet.feed.watchers == (viewer,)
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
        outlet = OwnOutlet(LimitedView(settings, self._conditions), self.encoders, self.scaled)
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
        for outlet in self.own:
            if not outlet.feed.watchers:
                outlet.frames.close(discard=True)
        self.own = tuple(outlet for outlet in self.own if outlet.feed.watchers)
