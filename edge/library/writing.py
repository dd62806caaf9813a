"""`edge.create`"""

import ctypes
import os
import weakref
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from edge.core.types import Image
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.frames.tags import DEFAULT_RATE, SECOND_NS
from edge.library.keywords import as_frame, shared_out
from edge.options.files import OutputOptions, frame_rate
from edge.options.keywords import CreateKeywords
from edge.streaming.ends import Origin, Sink
from edge.streaming.head import Head

_unfinished: weakref.WeakSet[Sink] = weakref.WeakSet()


def _keep_unfinished() -> None:
    """For ever, in a forked child. When a sink is freed, its library may write an ending into the parent's file."""
    for sink in _unfinished:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(sink))


os.register_at_fork(after_in_child=_keep_unfinished)


class Output(Sink):
    """What `edge.create` gives. The file appears when it is closed; after an exception, nothing is left of it.

    After a fork, only a process that made it or has written to it can finish or discard it.
    """

    def __init__(self, sink: Sink, rate: Fraction, *, evenly: bool) -> None:
        self._sink: Sink | None = sink
        self._interval_ns, self._evenly = SECOND_NS / rate, evenly
        self._time_ns: Fraction | None = None
        self._owner = os.getpid()
        _unfinished.add(sink)

    def write(self, frame: Frame | Image) -> None:
        """Add a frame, or an array as `Frame.from_array` takes it. Its memory may be reused at once."""
        if self._sink is None:
            raise ValueError("this output is closed")
        frame, self._owner = replace(as_frame(frame), finer=None).copy(), os.getpid()
        if self._time_ns is None:
            self._time_ns = Fraction(0 if self._evenly else frame.timestamp_ns)
        elif self._evenly or frame.timestamp_ns <= self._time_ns:
            self._time_ns += self._interval_ns
        else:
            self._time_ns = Fraction(frame.timestamp_ns)
        self._sink.write(replace(frame, timestamp_ns=round(self._time_ns)))

    def close(self) -> None:
        sink, self._sink = self._sink, None
        if sink and self._owner == os.getpid():
            sink.close()

    def abort(self) -> None:
        sink, self._sink = self._sink, None
        if sink and self._owner == os.getpid():
            sink.abort()


def create(
    target: str | os.PathLike[str],
    *,
    fps: float | Fraction | str | None = None,
    like: Head | None = None,
    **options: Unpack[CreateKeywords],
) -> Output:
    """Any output that `edge scale` writes: a picture, a video, a folder/ or "-". It takes `quality` and `crf`.

    fps: time the frames evenly. Otherwise they keep their own timestamps, and those without come at 30 a second.
    like: what `edge.open` gave, whose rate, sound, subtitles and colour profile are then kept.
    """
    from edge.sinks.files.atomic import OverwriteGuard
    from edge.sinks.files.opening import open_sink

    name = os.fsdecode(target)
    writing = OutputOptions().given(*shared_out(options, OutputOptions))
    if like is None:
        origin = Origin()
        origin.name = "the stream"
    elif not isinstance(like, Head):
        raise TypeError(f"like takes what edge.open gave, as in like=edge.open(path), not {type(like).__name__}")
    elif fps is not None:
        raise InputError("give either fps or like, not both")
    else:
        origin = like.origin
        OverwriteGuard(origin.name, *origin.paths).check(name)
    if fps is not None:
        try:
            origin.rate = frame_rate(fps)
        except ValueError as error:
            raise InputError(f"fps: {error}") from None
    return Output(open_sink(name, origin, options=writing), origin.rate or DEFAULT_RATE, evenly=fps is not None)
