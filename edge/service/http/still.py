"""The route that saves one still, for a printer's layer or a sensor's trigger."""

from aiohttp import web

from edge.errors import EdgeError, InputError
from edge.live.subscribers.stills import Stills
from edge.service.camera import CameraService
from edge.service.http.connections import Connections
from edge.service.http.pictures import PictureRoutes
from edge.streaming.threads import in_thread


class StillRoute:
    """A wrong request raises ValueError, and one that cannot be met just now EdgeError."""

    def __init__(self, service: CameraService, connections: Connections, pictures: PictureRoutes) -> None:
        self._service, self._connections, self._pictures = service, connections, pictures

    async def still(self, request: web.Request) -> web.Response:
        """It answers once the file is on the disk."""
        if not isinstance(stills := self._service.outputs.get("stills"), Stills):
            raise InputError("there is no folder for stills: start the service with --stills DIR")
        with self._connections.kept_waiting(request):
            picture = await self._pictures.new_exposure()
            try:
                name = await in_thread(lambda: stills.store(picture.frame), "still")
            except (OSError, InputError) as error:
                raise EdgeError(f"cannot write the still: {getattr(error, 'strerror', None) or error}") from None
        return web.json_response({"ok": True, "result": {"name": name, "timestamp": float(picture.timestamp)}})
