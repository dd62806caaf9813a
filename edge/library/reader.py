"""What `edge.open` gives."""

from typing import Unpack

from edge.errors import InputError
from edge.frames.frame import Frame
from edge.options.keywords import ControlKeywords
from edge.streaming.head import Head


class Reader(Head):
    """A source's frames. Only a live source has controls, so a file answers for them with nothing, or an error."""

    @property
    def controls(self) -> dict[str, object]:
        """What each control is set to, in a form that `control` takes back. None is automatic."""
        return {}

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        """The lowest and highest value of each control that works on this source."""
        return {}

    @property
    def readings(self) -> dict[str, object]:
        """The `exposure` in milliseconds, `gain`, `focus` and `white_balance` in use, as far as the camera tells."""
        return {}

    def control(self, **controls: Unpack[ControlKeywords]) -> None:
        """Change the camera's controls: all of them or, if it raises, none. None makes one automatic again.

        It returns once they have acted, so the next frame shows them. A number beyond a camera's limits is clamped.
        `white_balance="once"` makes the middle of the frame neutral. "lock" holds it, or `exposure`, as it is.
        """
        raise InputError(f"control is for live sources, and {self.name} is a file; edge.View has ev and white_balance")

    def capture(self) -> Frame:
        """One frame at the sensor's full size, with memory of its own. A camera may pause its stream for it."""
        raise InputError(f"capture is for live sources, and {self.name} is a file; read its frames")
