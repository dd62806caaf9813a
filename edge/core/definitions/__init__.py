"""Every kernel in integer NumPy: its definition, and the backend where no extension is built.

The C twins in edge/core/native take the same arguments and give the same bytes. Each kernel fills `out` from
`source`, both (h, w) or (h, w, channels). `left` and `top` place `out` in the result that all of `source` would give.
Those that merge frames work on fixed-point planes, which fixedpoint.py describes.
"""

import importlib
from typing import TYPE_CHECKING

from edge.core.definitions.chroma import smooth_chroma
from edge.core.definitions.directed import confine_doubled, double_and_filter, double_directed
from edge.core.definitions.learned import refine
from edge.core.definitions.linear import bin_blocks, double_bilinear, filter_fast, filter_precise, halve, remap

if TYPE_CHECKING:
    from edge.core.definitions.blockstats import measure_blocks
    from edge.core.definitions.gains import apply_gains, apply_yuv_gains, subtract_light
    from edge.core.definitions.merging import add_detail, merge_detail, merge_means, smooth_means, widen
    from edge.core.definitions.motion import halve_fixed, match_blocks, move_blocks, move_doubled, refine_vectors
    from edge.core.definitions.tone import look_up, tone_chroma, tone_rgb
else:

    def __getattr__(name: str) -> object:
        """The kernels of merging, gains and tone load on first use, which keeps `import edge` quick."""
        for part in ("merging", "motion", "blockstats", "gains", "tone") if name in __all__ else ():
            if kernel := getattr(importlib.import_module(f"{__name__}.{part}"), name, None):
                globals()[name] = kernel
                return kernel
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "add_detail",
    "apply_gains",
    "apply_yuv_gains",
    "bin_blocks",
    "confine_doubled",
    "double_and_filter",
    "double_bilinear",
    "double_directed",
    "filter_fast",
    "filter_precise",
    "halve",
    "halve_fixed",
    "look_up",
    "match_blocks",
    "measure_blocks",
    "merge_detail",
    "merge_means",
    "move_blocks",
    "move_doubled",
    "refine",
    "refine_vectors",
    "remap",
    "smooth_chroma",
    "smooth_means",
    "subtract_light",
    "tone_chroma",
    "tone_rgb",
    "widen",
]
