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
# Soft, clean video looks much like a camera's, and a camera's weights cost it several times what they gain a camera.
_FAINT_NOISE, _LEAD_IF_CLEAN = 1.25 / 255, 5 * SCORE_UNIT
# The noise of RGB's luma as a share of green's, and of its chroma as a share of red's and blue's, after demosaicing.
_LUMA_SHARE, _CHROMA_SHARE = 0.9, 0.55


class ConditionTracker:
    """For one stream. A picture that is not known to be part of a video is examined alone."""

    def __init__(self) -> None:
        self._stream: object = None
        self._count = self._origin = 0
        self._scores = np.zeros(len(ORIGINS), np.int64)
        self._examination: Examination

    def __call__(self, frame: Frame, planes: Sequence[Image], borne_out: NoiseProfile | None = None) -> Condition:
        """`planes` are the part of the frame to go by. Merging may have `borne_out` less noise than the frame has."""
        stream, noise = (frame.format, frame.bits, planes[0].shape), borne_out or frame.noise
        if stream != self._stream or not (frame.live or noise):
            self._stream, self._count = stream, 0
        if self._count < _MEMORY or self._count % _INTERVAL == 0:
            self._examine(frame, planes)
        self._count += 1
        origin = ORIGINS[self._origin]
        return self._measured(origin, frame, noise) or self._examination.condition(origin)

    def _examine(self, frame: Frame, planes: Sequence[Image]) -> None:
        """Each origin has a look of its own, so the choice must not flicker."""
        self._examination = examine(planes[0], planes[1:])
        scores, as_camera = self._examination.luma.scores.copy(), self._measured(ORIGINS[1], frame, frame.noise)
        if as_camera and as_camera.deviation < _FAINT_NOISE * frame.peak:
            scores[0] += _LEAD_IF_CLEAN
        self._scores += (scores - self._scores) // min(self._count + 1, _MEMORY)
        if not self._count or self._scores.max() > self._scores[self._origin] + _LEAD_TO_CHANGE:
            self._origin = int(self._scores.argmax())

    def _measured(self, origin: str, frame: Frame, noise: NoiseProfile | None) -> Condition | None:
        """None unless the change between frames has been measured."""
        if noise is None or not noise.temporal or frame.format.has_alpha:  # Weighing by alpha changes the levels.
            return None
        alone = self._examination.condition(origin)
        measured = _from_video(origin, noise, frame.format.is_yuv, self._examination.passes)
        # Where most of the scene moves, its change is only an upper limit.
        return alone if noise.stillness < _STILL and alone.deviation < measured.deviation else measured


def _from_video(origin: str, noise: NoiseProfile, is_yuv: bool, passes: int) -> Condition:
    planes = [np.array([noise.deviation(plane, scale) for scale in SCALES]) for plane in range(len(noise.deviations))]
    if is_yuv or len(planes) == 1:
        return condition_of(origin, planes[0], planes[1:], passes)
    red, green, blue = planes
    return condition_of(origin, _LUMA_SHARE * green, [_CHROMA_SHARE * red, _CHROMA_SHARE * blue], passes)
