"""Times the colour conversions of a live stream at 1080p on one thread: python -m tools.benchmark.colors

The peer is OpenCV's RGB to I420, which knows one matrix and range, and drops chroma samples instead of averaging them.
"""

import time
from functools import partial

import cv2

from edge.frames.color import convert, for_encoding, to_rgb
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.jobs.analysis.report import table
from edge.jobs.analysis.timing import median_times
from tools.benchmark.races import FULL_HD, picture

PEER = "OpenCV's RGB to I420"


def main() -> None:
    cv2.setNumThreads(1)
    rgb = Frame.from_array(picture(FULL_HD, "RGB"))
    field = {
        f"RGB to {matrix.name}, {name}": partial(convert, rgb, PixelFormat.YUV420, matrix=matrix, full_range=full_range)
        for matrix in (Matrix.BT601, Matrix.BT709)
        for name, full_range in (("full", True), ("limited", False))
    }
    jpeg, video = field["RGB to BT601, full"](), field["RGB to BT709, limited"]()
    field |= {
        "YUV420 to RGB": partial(to_rgb, jpeg),
        "full to limited": partial(for_encoding, jpeg, full_range=False),
        "BT709 to BT601": partial(for_encoding, video),
        "grey to YUV420": partial(for_encoding, convert(jpeg, PixelFormat.GRAY)),
        PEER: partial(cv2.cvtColor, rgb.planes[0], cv2.COLOR_RGB2YUV_I420),
    }
    seconds = median_times(field, 3, time.thread_time)
    rows = [[name, f"{1e3 * each:.2f}", f"{each / seconds[PEER]:.2f}"] for name, each in seconds.items()]
    print(table(["conversion", "ms", "ratio"], rows))


if __name__ == "__main__":
    main()
