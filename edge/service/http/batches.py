"""Slow work that many may ask for at once."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

from edge.errors import EdgeError

Result = TypeVar("Result")


class RequestBatcher(Generic[Result]):
    """Does one piece at a time. Each serves everyone who asked for the same before it began."""

    def __init__(self, most_waiting: int) -> None:
        self._most_waiting = most_waiting
        self._turn = asyncio.Lock()
        self._waiting: dict[Hashable, asyncio.Task[Result]] = {}

    async def get(self, key: Hashable, work: Callable[[], Awaitable[Result]]) -> Result:
        async def in_turn() -> Result:
            async with self._turn:
                del self._waiting[key]
                return await work()

        if key not in self._waiting:
            if len(self._waiting) >= self._most_waiting:
                raise EdgeError(f"{len(self._waiting)} other pictures are waiting to be made: try again later")
            self._waiting[key] = asyncio.create_task(in_turn())
            # Everyone who asked may have gone, and then a failure is nobody's concern.
            self._waiting[key].add_done_callback(lambda task: task.cancelled() or task.exception())
        return await asyncio.shield(self._waiting[key])
