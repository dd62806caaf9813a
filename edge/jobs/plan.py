"""What a job does to each frame."""

from typing import NamedTuple, Protocol

from edge.pipeline import Transform
from edge.sources.base import FileSource
from edge.tags import Tags


class Plan(NamedTuple):
    transform: Transform
    tags: Tags
    """Of the output."""


class Operation(Protocol):
    def plan(self, source: FileSource, as_pictures: bool) -> Plan:
        """Works from the header alone. Pictures have square pixels, and unlike a video's frames may differ in size."""
