"""`edge.stack`"""

import itertools
import logging
from collections.abc import Callable, Iterable
from typing import Unpack, overload

import numpy as np

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.jobs.stack import corrector
from edge.library.keywords import as_frame, shared_out
from edge.options.keywords import Numbers, StackKeywords
from edge.options.stack import LIVE_FRAMES, StackOptions
from edge.options.view import ViewOptions
from edge.streaming.ends import Source
from edge.view.stack.stacker import Stacker, StackProgress

log = logging.getLogger(__name__)

Progress = Callable[[StackProgress], object]


@overload
def stack(
    frames: Iterable[Frame], scale: Numbers = ..., *, progress: Progress | None = ..., **options: Unpack[StackKeywords]
) -> Frame: ...
@overload
def stack(
    frames: Iterable[Image], scale: Numbers = ..., *, progress: Progress | None = ..., **options: Unpack[StackKeywords]
) -> Image: ...
def stack(
    frames: Iterable[Frame] | Iterable[Image],
    scale: Numbers = 2,
    *,
    progress: Progress | None = None,
    **options: Unpack[StackKeywords],
) -> Frame | Image:
    """One picture from frames of one scene, aligned to the first, with less noise and, if they shake, more detail.

    Arrays give an array, and Frames a Frame. They are taken one at a time, so there may be any number.
    A live source gives 16, unless it was opened with `frames`.
    It takes `depth` and the options of `edge.View`. `progress` is told the `frames` that have been added and the
    share that is `solved`, and cancels the work if it raises.
    """
    if isinstance(frames, str | bytes | Frame) or not isinstance(frames, Iterable):
        raise TypeError(f"frames must be several arrays or Frames, as edge.open gives, not a {type(frames).__name__}")
    if isinstance(frames, np.ndarray) and (frames.ndim < 3 or (frames.ndim == 3 and frames.shape[2] <= 4)):
        raise ValueError(f"an array of shape {frames.shape} is one picture at most: give a list of pictures")
    keywords = shared_out(
        options if options.get("size") and scale == 2 else {"scale": scale, **options}, ViewOptions, StackOptions
    )
    view, depth = ViewOptions().given(keywords[0]), StackOptions().given(keywords[1]).depth
    stacker, correct = Stacker(view, depth=depth, progress=progress or (lambda _: None)), corrector(view)
    if isinstance(frames, Source) and frames.live and frames.frame_count is None:
        frames = itertools.islice(frames, LIVE_FRAMES)
    gives_array = False
    for frame in frames:
        gives_array = not isinstance(frame, Frame)
        stacker.add(correct(as_frame(frame)))
    picture, summary = stacker.finish()
    log.info("%s", summary)
    return picture.planes[0] if gives_array else picture
