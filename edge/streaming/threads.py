"""Work on a thread of its own."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")

GRACE_SECONDS = 2.0
"""How long to wait, at the end, for a thread that is stuck in a pipe or a driver."""

_NICENESS = 10


def spawn(work: Callable[[], Result], name: str, result: Future[Result] | None = None) -> Future[Result]:
    """Python waits at exit for an executor's threads, which would hang a program that left a stream open.

    A `result` that is made beforehand can be waited for even if Ctrl-C comes while the thread starts. Exiting while
    the thread is in a library can crash.
    """
    result = result or Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as failure:
            result.set_exception(failure)

    threading.Thread(target=run, name=f"edge_{name}", daemon=True).start()
    return result


async def in_thread(work: Callable[[], Result], name: str) -> Result:
    """`spawn`, for an event loop."""
    import asyncio  # Most commands can do without it.

    return await asyncio.wrap_future(spawn(work, name))


def lower_priority() -> None:
    """Of this thread and those that it starts. Only Linux keeps a priority for each thread."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            usual = os.getpriority(os.PRIO_PROCESS, os.getpid())
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), usual + _NICENESS)
