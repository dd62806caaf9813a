"""Follows the condition of a stream's frames: what kind of camera they come from, and how noisy they are."""

from collections.abc import Sequence

import numpy as np

from edge.core.noise.picture import SCORE_UNIT, Examination, condition_of, examine
from edge.core.noise.profile import SCALES, NoiseProfile
from edge.core.types import ORIGINS, Condition, Image
from edge.frames.frame import Frame

# A video's origin does not change, and its noise changes slowly. The first few frames are all examined.
_INTERVAL, _MEMORY = 16, 8
_LEAD_TO_CHANGE = SCORE_UNIT
_STILL = 0.5
# The noise of RGB's luma as a share of green's, and of its chroma as a share of red's and blue's, after demosaicing.
_LUMA_SHARE, _CHROMA_SHARE = 0.9, 0.55


class ConditionTracker:
    """For one stream. A picture that is not known to be part of a video is examined alone."""

    def __init__(self) -> None:
        self._stream: object = None
        self._count = self._origin = 0
        self._scores = np.zeros(len(ORIGINS), np.int64)
        self._examination: Examination

    def __call__(self, frame: Frame, planes: Sequence[Image]) -> Condition:
        """`planes` are the part of the frame to go by."""
        stream = frame.format, frame.bits, planes[0].shape
        if stream != self._stream or not (frame.live or frame.noise):
            self._stream, self._count = stream, 0
        if self._count < _MEMORY or self._count % _INTERVAL == 0:
            self._examine(planes)
        self._count += 1
        origin, noise = ORIGINS[self._origin], frame.noise
        alone = self._examination.condition(origin)
        if noise is None or not noise.temporal or frame.format.has_alpha:  # Weighing by alpha changes the levels.
            return alone
        measured = _from_video(origin, noise, frame.format.is_yuv, self._examination.passes)
        # Where most of the scene moves, its change is only an upper limit.
        return alone if noise.stillness < _STILL and alone.deviation < measured.deviation else measured

    def _examine(self, planes: Sequence[Image]) -> None:
        """Each origin has a look of its own, so the choice must not flicker."""
        self._examination = examine(planes[0], planes[1:])
        self._scores += (self._examination.luma.scores - self._scores) // min(self._count + 1, _MEMORY)
        if not self._count or self._scores.max() > self._scores[self._origin] + _LEAD_TO_CHANGE:
            self._origin = int(self._scores.argmax())


def _from_video(origin: str, noise: NoiseProfile, is_yuv: bool, passes: int) -> Condition:
    planes = [np.array([noise.deviation(plane, scale) for scale in SCALES]) for plane in range(len(noise.deviations))]
    if is_yuv or len(planes) == 1:
        return condition_of(origin, planes[0], planes[1:], passes)
    red, green, blue = planes
    return condition_of(origin, _LUMA_SHARE * green, [_CHROMA_SHARE * red, _CHROMA_SHARE * blue], passes)
