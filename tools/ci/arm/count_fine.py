"""NEON instructions of the fine method for each output pixel, on the processor that QEMU_CPU names."""

import os
import sys

from count import count

LIMITS = {"cortex-a72": 100, "cortex-a76": 50}
"""The Pi 4's processor, and the Pi 5's, which has the dot product."""

cpu = os.environ["QEMU_CPU"]
instructions = count("fine", 2)
print(f"fine 2x on a {cpu}: {instructions:.2f}  (limit: {LIMITS[cpu]})")
if instructions > LIMITS[cpu]:
    sys.exit("fine takes more instructions than it may")
