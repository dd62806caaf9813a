"""The pictures of a folder as one stream, for a job that writes each to a file of its own."""

from dataclasses import replace
from fractions import Fraction

from edge.frames.frame import Frame
from edge.jobs.plan import JobPlan, Operation
from edge.sources.files.base import FileSource, frame_time_ns


class PictureSeries:
    """Where an operation goes by time or by earlier frames, it sees them as it would on their way to one video."""

    def __init__(self, operation: Operation, rate: Fraction) -> None:
        self._operation, self._rate, self._count = operation, rate, 0
        self.is_timed = False

    def plan(self, source: FileSource, as_pictures: bool) -> JobPlan:
        """An operation, for each picture in turn."""
        plan = self._operation(source, as_pictures)
        if not plan.following:
            return plan
        self._operation, self.is_timed = plan.following, True

        def transform(frame: Frame) -> Frame:
            time_ns, self._count = frame_time_ns(self._count, self._rate), self._count + 1
            return replace(plan.transform(replace(frame, timestamp_ns=time_ns)), timestamp_ns=frame.timestamp_ns)

        # That this picture is alone in its file is nothing to warn of.
        return plan._replace(transform=transform, merges=False)
