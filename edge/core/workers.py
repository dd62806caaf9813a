"""Shares a list of jobs between the calling thread and a pool that all scalers use."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import TYPE_CHECKING, TypeVar

from edge.core.checks import MAX_THREADS

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Job = TypeVar("Job")


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


@cache
def _pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor  # Slow to import, and many programs never need it.

    return ThreadPoolExecutor(max(core_count() - 1, 1), "edge-tile")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def share(work: Callable[[Job], None], jobs: Iterable[Job], threads: int) -> None:
    """Do every job, on up to `threads` threads. No thread is still at work when this returns or raises."""
    # A helper that never started lingers in the pool's queue. All that it holds is this, which ends up empty.
    remaining = deque(partial(work, job) for job in jobs)

    def take_jobs() -> None:
        while True:
            try:
                job = remaining.popleft()
            except IndexError:
                return
            job()

    helpers = []
    try:
        for _ in range(threads - 1):
            helpers.append(_pool().submit(take_jobs))
    except RuntimeError:
        pass  # The interpreter is closing or out of threads; this thread can do it all.
    try:
        take_jobs()
    finally:
        remaining.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
