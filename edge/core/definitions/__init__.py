"""Every kernel in integer NumPy: its definition, and the backend where no extension is built.

The C twins in edge/core/native take the same arguments and give the same bytes. Each kernel fills `out` from
`source`, both (h, w) or (h, w, channels). `left` and `top` place `out` in the result that all of `source` would give.
"""

from edge.core.definitions.directed import double_directed
from edge.core.definitions.linear import bin_blocks, double_bilinear, filter_fast, filter_precise, halve, remap

__all__ = ["bin_blocks", "double_bilinear", "double_directed", "filter_fast", "filter_precise", "halve", "remap"]
