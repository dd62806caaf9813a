"""What passes from a video to its copy without being scaled."""

import threading
from collections import deque
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any


@dataclass
class SideTracks:
    """Sound and subtitles, as PyAV's objects. Hold `lock` to look at `kept`, which the reader also uses."""

    kept: list[Any]
    start: Fraction
    """The time that becomes zero, in seconds."""
    metadata: dict[str, str]
    lock: threading.Lock
    packets: deque[Any] = field(default_factory=deque)
    """They gather here as reading passes them, while `wanted` is set. Without a sink this would only grow."""
    wanted: bool = True
    ended: bool = False

    @property
    def has_sound(self) -> bool:
        return any(track.type == "audio" for track in self.kept)
