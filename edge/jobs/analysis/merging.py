"""Trials on the frames of a video, each merged with those before it."""

import statistics
import time
from collections import deque

import numpy as np

from edge.core.types import Image
from edge.frames.frame import Frame
from edge.jobs.analysis.trial import Trial
from edge.options.scaling import ScaleOptions
from edge.view.merge import FrameMerger, MergeStatus

_TIMED_FRAMES = 15


class Merging:
    def __init__(self, method: str = "sharp") -> None:
        self.name, self._method = f"{method}+merge", method
        self.count = 0
        self._merger = FrameMerger(ScaleOptions())
        self._times: deque[float] = deque(maxlen=_TIMED_FRAMES)

    def add(self, trial: Trial) -> Image:
        """Enlarge the next frame."""
        self._merger.options = ScaleOptions(size=trial.size, method=self._method, grid=trial.grid, threads=1)
        frame = Frame.from_array(np.ascontiguousarray(trial.small))
        start = time.thread_time()
        self.result = self._merger(frame).planes[0]
        self._times.append(time.thread_time() - start)
        self.count += 1
        return self.result

    @property
    def seconds(self) -> float:
        return statistics.median(self._times)

    @property
    def status(self) -> MergeStatus:
        return self._merger.status
