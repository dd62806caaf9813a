"""Where a Pi's camera buffers come from, and how to get more of them."""

import re
from pathlib import Path
from typing import NamedTuple, Self

PI_5_ADVICE = "A Pi 5 takes it from ordinary memory, so stop other programs"
_PI_5 = re.compile(r"Raspberry Pi (Compute Module )?5")
# Sizes that the display's overlay takes, each with the least MemTotal that leaves Linux enough. Megabytes.
_CMA_STEPS = ((320, 700), (512, 1400), (128, 300))
# The default on a Pi 4 may be a few megabytes short of 512.
_WORTHWHILE_MB = 16
_FREE_SOME = "Stop other programs that use the camera or the screen, such as the desktop"


class BoardMemory(NamedTuple):
    """In megabytes. Zero is what the machine does not tell."""

    model: str
    total: int
    cma_total: int
    cma_free: int
    cma_in_cmdline: bool

    @classmethod
    def read(cls, root: Path = Path("/")) -> Self:
        sizes = dict(re.findall(r"(\w+): *(\d+) kB", system_text(root / "proc/meminfo")))
        total, cma_total, cma_free = (int(sizes.get(name, 0)) // 1024 for name in ("MemTotal", "CmaTotal", "CmaFree"))
        in_cmdline = any(word.startswith("cma=") for word in system_text(root / "proc/cmdline").split())
        return cls(system_text(root / "proc/device-tree/model"), total, cma_total, cma_free, in_cmdline)

    @property
    def uses_cma(self) -> bool:
        """Up to the Pi 4, camera buffers come from the contiguous memory area."""
        return "Raspberry Pi" in self.model and not _PI_5.search(self.model) and self.cma_total > 0

    @property
    def advice(self) -> str:
        if _PI_5.search(self.model):
            return PI_5_ADVICE
        if not self.uses_cma:  # A container hides the model.
            return f"See CmaFree in /proc/meminfo. {_FREE_SOME}"
        sizes = (size for size, needs in _CMA_STEPS if self.total >= needs and size > self.cma_total + _WORTHWHILE_MB)
        if not (size := next(sizes, None)):
            return f"Its {self.cma_total} MB of CMA is all that this Pi can spare. {_FREE_SOME}"
        if self.cma_in_cmdline:  # That overrides the overlay.
            return f"To raise CMA from {self.cma_total} MB, set cma={size}M in /boot/firmware/cmdline.txt, and reboot"
        line = f"dtoverlay=vc4-kms-v3d,cma-{size}"
        return f"To raise CMA from {self.cma_total} MB, make it {line} in /boot/firmware/config.txt, and reboot"


def system_text(path: Path) -> str:
    """A file of /proc or /sys, or nothing where there is none."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
