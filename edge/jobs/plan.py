"""What a job does to each frame."""

from typing import NamedTuple, Protocol

from edge.frames.tags import Tags
from edge.sources.files.base import FileSource
from edge.streaming.pipeline import Transform


class Plan(NamedTuple):
    transform: Transform
    tags: Tags
    """Of the output."""


class Operation(Protocol):
    def plan(self, source: FileSource, as_pictures: bool) -> Plan:
        """Works from the header alone. Pictures have square pixels, and unlike a video's frames may differ in size."""
