"""Keeps the service's memory at what it uses, not at the most that it ever used."""

import ctypes
import gc

_trim, _tune = (getattr(ctypes.CDLL(None), name, None) for name in ("malloc_trim", "mallopt"))
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
# Above a usual camera's frame and a 1080p picture in RGB, since fresh memory for each of those would be slow.
_LARGEST_IN_HEAP = 8 << 20


def use_one_heap() -> None:
    """Call before starting threads. glibc would give each a heap of its own, whose free end `give_back` cannot trim.

    It would also keep blocks of up to 32 MB there, long after the view that the budget gave them to has gone.
    """
    if _trim and _tune:
        _tune(_M_ARENA_MAX, 1)
        _tune(_M_MMAP_THRESHOLD, _LARGEST_IN_HEAP)
        _tune(_M_TRIM_THRESHOLD, 2 * _LARGEST_IN_HEAP)


def settle() -> None:
    """Call once after starting. What exists by then is left out of collections, which makes them quick."""
    gc.collect()
    gc.freeze()


def give_back() -> None:
    """Ended requests linger in cycles, and glibc keeps freed pictures that lie between blocks in use."""
    gc.collect()
    if _trim:
        _trim(ctypes.c_size_t(0))
