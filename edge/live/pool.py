"""Gives each client the worker that shows its view: one worker for each distinct view, for as long as it is watched."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from edge.errors import EdgeError
from edge.geometry.navigation import visible
from edge.live.feed import Throttle
from edge.live.hub import Hub
from edge.live.params import ViewParams
from edge.live.subscribers.clients import Client, H264Subscriber
from edge.live.worker import ViewWorker
from edge.options.view import AUTO

AnyClient = TypeVar("AnyClient", bound=Client[Any])


class NoRoom(EdgeError):
    """Another view would be over a limit."""


class ViewPool:
    """Use it on the event loop."""

    def __init__(self, hub: Hub) -> None:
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
            client.leave()
            self._remove_unwatched()

    def assign(self, client: Client[Any], params: ViewParams) -> None:
        """If it raises, as `subscribed` does, the client stays where it was."""
        hub, params = self._hub, params.following(self._hub.shared.params)
        if self._normalized(params) != self._normalized(hub.shared.params):  # That has a card for unsuitable frames.
            hub.limits.checked_size(params, hub.latest)
        workers, fps = hub.workers, None
        if isinstance(client, H264Subscriber):  # Video at a lower rate needs an encoder, and so a view, of its own.
            fps = params.fps if params.fps and params.fps < (hub.h264.rate() or math.inf) else None
            workers = tuple(each for each in workers if each.h264.throttle.fps == fps)
        # An archive keeps the shared view at sharp. That need not hold back a view which is not archived.
        own = params.by_default(AUTO)
        worker = self._showing(params, workers) or self._showing(own, workers)
        if not worker:
            worker = self._own_worker(client, own)
            if worker.h264.throttle.fps != fps:
                worker.h264.throttle = Throttle(fps)
        client.move(params, worker)
        self._clients.add(client)
        self._remove_unwatched()

    def regroup(self) -> None:
        """Call it after the shared view has changed, and now and then, since the camera's size can."""
        hub = self._hub
        grouped_for = hub.shared.params, hub.latest.nominal, hub.latest.fault, hub.h264.rate()
        if grouped_for != self._grouped_for:
            self._grouped_for = grouped_for
            for client in self._clients:
                with contextlib.suppress(ValueError, NoRoom):
                    self.assign(client, client.params)

    def _showing(self, params: ViewParams, workers: tuple[ViewWorker, ...]) -> ViewWorker | None:
        wanted = self._normalized(params)
        return next((each for each in workers if self._normalized(each.params) == wanted), None)

    def _normalized(self, params: ViewParams) -> ViewParams:
        """Equal for parameters that give the same pictures, however they are spelled."""
        with contextlib.suppress(ValueError):
            size = params.output_size(self._hub.latest)
            params = replace(params, scale=(1, 1), size=size, center=visible(params)[:2])
        return replace(params.unnamed(), fps=None, fit=None)

    def _own_worker(self, client: Client[Any], params: ViewParams) -> ViewWorker:
        """A client who is alone keeps their worker as the view moves, and with it all that it has merged."""
        hub = self._hub
        watched = {each.worker for each in self._clients if each is not client} - {hub.shared}
        advice = "watch the shared view, or try again later"
        if len(watched) >= hub.limits.views:
            raise NoRoom(f"there are already {len(watched)} other views, which is max_views: {advice}")
        if self._pixels(params) + sum(self._pixels(each.params) for each in watched) > hub.limits.megapixels * 1e6:
            limit = f"{hub.limits.megapixels:g} megapixels, which is max_megapixels"
            raise NoRoom(f"the views together would be over {limit}: ask for a smaller size, {advice}")
        if client not in self._clients or client.worker in (hub.shared, *watched):
            return hub.add_worker(params)
        client.worker.params = params
        return client.worker

    def _pixels(self, params: ViewParams) -> int:
        try:
            return math.prod(params.output_size(self._hub.latest))
        except ValueError:  # It shows a card instead.
            return 0

    def _remove_unwatched(self) -> None:
        for worker in set(self._hub.workers) - {self._hub.shared, *(client.worker for client in self._clients)}:
            self._hub.remove_worker(worker)
