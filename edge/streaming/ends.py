"""The two ends of a stream."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Self

from edge.frames.frame import Frame
from edge.frames.layouts import RawFormat
from edge.frames.tags import Tags
from edge.streaming.sidetracks import SideTracks


class Origin:
    """What a sink may know of where its frames come from."""

    name: str = ""
    paths: Sequence[Path] = ()
    """The pictures of a folder."""
    rate: Fraction | None = None
    frame_count: int | None = None
    tags = Tags()
    raw: RawFormat | None = None
    is_picture = False
    """A still, an animation or a set of pages, as opposed to a video."""
    newest_ns: int | None = None
    end_ns: int | None = None
    """When the newest frame, whose timestamp is `newest_ns`, gives way to the next, where the file tells."""
    side_tracks: SideTracks | None = None
    """Only a video has them, if only empty ones."""

    @property
    def steady_rate(self) -> Fraction | None:
        """For an unevenly timed animation: a rate at which repeating its frames keeps their timing."""
        return None

    def end_of(self, timestamp_ns: int) -> int | None:
        """For a sink's last frame, which has no later one to tell how long it lasts."""
        return self.end_ns if timestamp_ns == self.newest_ns else None


class Source(Origin, ABC):
    """Gives frames. Leaving its `with` block closes it."""

    live: bool = False
    """A live source does not wait: frames that its reader is too slow for are dropped."""

    @abstractmethod
    def read(self) -> Frame | None:
        """The next frame, or None at the end. A camera answers within about a second, if only with no-signal."""

    def close(self) -> None:
        """Free what the source holds. May be called twice."""

    def __iter__(self) -> Iterator[Frame]:
        return iter(self.read, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Sink(ABC):
    """Takes frames. Leaving its `with` block closes it, or aborts it after an exception."""

    @property
    def wants_frames(self) -> bool:
        """Always true. It is a released name of what `edge.create` and `edge.serve` give."""
        return True

    @abstractmethod
    def write(self, frame: Frame) -> None: ...

    def close(self) -> None:  # noqa: B027
        """Finish the output."""

    def abort(self) -> None:
        """Give up after a failure. A sink that writes a file overrides this to leave nothing behind."""
        self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
        else:
            self.abort()
