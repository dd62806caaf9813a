"""Which options may change while a camera runs."""

from collections.abc import Mapping
from typing import TypeVar

from edge.options.schema import Options
from edge.options.service import StreamOptions
from edge.options.source import CameraControls

Group = TypeVar("Group", bound=Options)

VIEW_KEYS = (
    *("method", "merge", "denoise", "zoom", "center", "scale", "size", "rival", "rotate", "hflip", "vflip", "steady"),
    *("range", "gamma", "saturation", "colormap"),
    *("pixel_size", "scale_bar", "legend", "crosshair", "peaking", "caption"),
    *StreamOptions.specs(),
)
"""What the shared view and a viewer's own may differ in."""
CORRECTION_KEYS = ("mend", "chessboard")
PICTURE_KEYS = ("flat", "dark")
"""They name files, so a running camera can only take one or drop it."""
CONTROL_KEYS = (*VIEW_KEYS, *CORRECTION_KEYS, *PICTURE_KEYS, *CameraControls.specs())


def updated_group(group: Group, values: Mapping[str, object]) -> Group:
    return group.updated({name: value for name, value in values.items() if name in group.specs()})
