"""Keeps the service's memory at what it uses, not at the most that it ever used."""

import ctypes
import gc

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)


def settle() -> None:
    """Call once after starting. What exists by then is left out of collections, which makes them quick."""
    gc.collect()
    gc.freeze()


def give_back() -> None:
    """Ended requests linger in cycles, and glibc keeps freed pictures that lie between blocks in use."""
    gc.collect()
    if _trim:
        _trim(ctypes.c_size_t(0))
