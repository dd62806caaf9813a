"""Holds the work of one request to the memory budget."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from aiohttp import web

from edge.live.budget import GIVING_WAY_SECONDS, POLL_SECONDS, MemoryBudget, NoRoom

_NEGLIGIBLE_BYTES = 200_000


@contextlib.asynccontextmanager
async def reserved(budget: MemoryBudget, what: str, need: float) -> AsyncIterator[None]:
    """Waits while views give up what they merely borrowed. Raises NoRoom."""
    with budget.promised(what, need) as claim:
        for _ in range(round(GIVING_WAY_SECONDS / POLL_SECONDS)):
            if budget.take(claim, need):
                yield
                return
            await asyncio.sleep(POLL_SECONDS)
    raise NoRoom(f"the memory for {what} did not come free", "try again later")


async def sent(budget: MemoryBudget, request: web.Request, response: web.Response) -> web.Response:
    """A slow client keeps its picture in memory twice: in the response, and in the socket's buffer. Raises NoRoom."""
    if (length := response.content_length or 0) > _NEGLIGIBLE_BYTES:
        async with reserved(budget, "sending this picture", 2 * length):
            with contextlib.suppress(ConnectionError):
                await response.prepare(request)
                await response.write_eof()
        response.body = None  # A connection that is kept alive remembers its last response.
    return response
