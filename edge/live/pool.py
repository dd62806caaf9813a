"""Gives each client the worker that shows its view: one worker for each distinct view, for as long as it is watched."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

from edge.frames.frame import Frame
from edge.geometry.navigation import visible
from edge.live.budget import NoRoom
from edge.live.feed import Throttle
from edge.live.footprint import Audience
from edge.live.freezing import MomentStore
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.live.plan import ViewPlan
from edge.live.subscribers.clients import Client, H264Subscriber
from edge.live.subscribers.clip import ClipStore
from edge.live.worker import ViewWorker
from edge.options.view import AUTO

AnyClient = TypeVar("AnyClient", bound=Client[Any])


class ViewPool:
    """Use it on the event loop."""

    def __init__(self, hub: Hub) -> None:
        self.moments, self.clips = MomentStore(), ClipStore(hub.budget)
        self._hub = hub
        self._clients: set[Client[Any]] = set()
        self._grouped_for: object = None

    @contextlib.contextmanager
    def subscribed(self, client: AnyClient) -> Iterator[AnyClient]:
        """Raises ValueError for parameters that do not suit the camera, and NoRoom."""
        try:
            self.assign(client, client.params)
            yield client
        finally:
            self._clients.discard(client)
            self.clips.part_from(client.key, client.clip)
            client.leave()
            self._remove_unwatched()

    def assign(self, client: Client[Any], params: ViewParams) -> None:
        """If it raises, as `subscribed` does, the client stays where it was."""
        hub, params = self._hub, params.following(self._hub.shared.params)
        if client.moment:
            params = client.moment.calibrated(params, hub.latest)
        # The shared view has a card for unsuitable frames.
        if client.moment or self._normalized(params) != self._normalized(hub.shared.params):
            hub.limits.checked_size(params, self._frame_for(client))
        client.move(params, self._worker_for(client, params))
        if client.moment:
            hub.refresh(client.worker, at_once=True)
        self._clients.add(client)
        self._remove_unwatched()

    def regroup(self) -> None:
        """Call it after the shared view has changed, and now and then, since the camera's size can."""
        hub, latest = self._hub, self._hub.latest
        self.moments.expire({client.moment for client in self._clients})
        self.clips.expire()
        grouped_for = hub.shared.params, latest.nominal, latest.finest.size, latest.fault, hub.h264.rate()
        if grouped_for != self._grouped_for:
            self._grouped_for = grouped_for
            for client in self._clients:
                with contextlib.suppress(ValueError, NoRoom):
                    self.assign(client, client.params)

    def is_playing(self, params: ViewParams) -> bool:
        """Whether someone watches that view, whatever their screen, method, quality and marks."""
        wanted = _framing(params.following(self._hub.shared.params))
        return any(_framing(each.params) == wanted for each in self._clients if not each.is_saving)

    def _worker_for(self, client: Client[Any], params: ViewParams) -> ViewWorker:
        if client.moment:
            return self._own_worker(client, params.by_default(AUTO), None)
        hub, workers, fps = self._hub, tuple(each for each in self._hub.workers if not each.frozen), None
        if isinstance(client, H264Subscriber):  # Video at a lower rate needs an encoder, and so a view, of its own.
            fps = params.fps if params.fps and params.fps < (hub.h264.rate() or math.inf) else None
            workers = tuple(each for each in workers if each.h264.throttle.fps == fps)
        # One that has given up size for its viewers would have to take it back, and lose what it has merged.
        suitable = [each for each in workers if client.would_take_any_size(params) or not each.is_resized]
        try:
            with contextlib.suppress(NoRoom):  # A view of its own may be smaller.
                if worker := self._joined(client, params, suitable):
                    return worker
            return self._own_worker(client, params.by_default(AUTO), fps)
        except NoRoom:
            at_full_size = params.changed(size=params.screen_size(hub.latest)) if params.takes_any_size else params
            if worker := self._joined(client, at_full_size, workers):
                return worker
            raise

    def _joined(self, client: Client[Any], params: ViewParams, workers: Sequence[ViewWorker]) -> ViewWorker | None:
        """One of them that shows this already, with the memory for one more client."""
        # An archive keeps the shared view at sharp. That need not hold back a view which is not archived.
        for wanted in map(self._normalized, (params, params.by_default(AUTO))):
            for worker in workers:
                if self._normalized(worker.params) == wanted:
                    audience = worker.audience(without=client).plus(client.format, client.would_take_any_size(params))
                    worker.claim.need = max(worker.claim.need, self._admitted(client, worker.params, audience, worker))
                    return worker
        return None

    def _normalized(self, params: ViewParams) -> ViewParams:
        """Equal for parameters that give the same pictures, however they are spelled."""
        frame, fit = self._hub.latest, None
        with contextlib.suppress(ValueError):
            if (size := params.output_size(frame)) != params.screen_size(frame):
                fit = size  # It is sharpened for the viewer to enlarge.
            params = replace(params, scale=(1, 1), size=size, center=visible(params)[:2])
        return replace(params.unnamed(), fps=None, fit=fit)

    def _own_worker(self, client: Client[Any], params: ViewParams, fps: Fraction | None) -> ViewWorker:
        """A client who is alone keeps their worker as the view moves, and with it all that it has merged."""
        if _takes_time(client):
            self._check_limits(client, params)
        need = self._admitted(client, params, Audience().plus(client.format, client.would_take_any_size(params)))
        worker = self._alone_on(client) or self._hub.add_worker(params)
        worker.params, worker.frozen, worker.claim.need = params, client.moment, max(worker.claim.need, need)
        if worker.h264.throttle.fps != fps:
            worker.h264.throttle = Throttle(fps)
        return worker

    def _check_limits(self, client: Client[Any], params: ViewParams) -> None:
        limits, advice = self._hub.limits, "watch the shared view, or try again later"
        watched = {each.worker for each in self._clients if each is not client and _takes_time(each)} - {
            self._hub.shared
        }
        if len(watched) >= limits.views:
            raise NoRoom(f"there are already {len(watched)} other views, which is max_views", advice)
        if self._pixels(params) + sum(self._pixels(each.params) for each in watched) > limits.megapixels * 1e6:
            cause = f"the views together would be over {limits.megapixels:g} megapixels, which is max_megapixels"
            raise NoRoom(cause, f"ask for a smaller size, {advice}")

    def _admitted(
        self, client: Client[Any], params: ViewParams, audience: Audience, worker: ViewWorker | None = None
    ) -> float:
        """The memory that the view needs, in place of what `worker` and the client's own have been promised."""
        try:
            need = ViewPlan(
                client.moment.pinned(params) if client.moment else params, self._frame_for(client), audience
            ).least_memory
        except ValueError:  # It shows a card instead.
            return 0
        if not (worker and need <= worker.claim.need):
            self._hub.budget.admit("this view", need, [each.claim for each in (worker, self._alone_on(client)) if each])
        return need

    def _frame_for(self, client: Client[Any]) -> Frame:
        return client.moment.frame if client.moment else self._hub.latest

    def _alone_on(self, client: Client[Any]) -> ViewWorker | None:
        watched = {self._hub.shared, *(each.worker for each in self._clients if each is not client)}
        return client.worker if client in self._clients and client.worker not in watched else None

    def _pixels(self, params: ViewParams) -> int:
        try:
            return math.prod(params.output_size(self._hub.latest))
        except ValueError:  # It shows a card instead.
            return 0

    def _remove_unwatched(self) -> None:
        for worker in set(self._hub.workers) - {self._hub.shared, *(client.worker for client in self._clients)}:
            self._hub.remove_worker(worker)


def _takes_time(client: Client[Any]) -> bool:
    """The limits on views are there to spare the processor, which one picture hardly needs."""
    return not (client.is_saving or client.moment)


def _framing(params: ViewParams) -> object:
    place = [round(part, 6) for part in visible(params)]
    return place, params.rotate, params.hflip, params.vflip, params.scale, params.size
