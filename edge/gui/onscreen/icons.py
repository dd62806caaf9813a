"""Line drawings on a grid of 24 by 24, like the page's."""

import functools

import cv2
import numpy as np

from edge.core.types import Image

_GRID, _STROKE = 24, 1.8
_OVERSAMPLING = 4
_LENS = "10.5,10.5,6.5 | 15.5,15.5 21,21 | 7.5,10.5 13.5,10.5"

# Strokes are parted by bars. Each is a line through points x,y, or one circle x,y,radius.
_ICONS = {
    "less": "6,12 18,12",
    "more": "6,12 18,12 | 12,6 12,18",
    "back": "15,6 9,12 15,18",
    "next": "9,6 15,12 9,18",
    "close": "6,6 18,18 | 18,6 6,18",
    "erase": "9,6 21,6 21,18 9,18 3,12 9,6 | 12,9.5 17,14.5 | 17,9.5 12,14.5",
    "delete": "4.5,7 19.5,7 | 9.5,7 9.5,4 14.5,4 14.5,7 | 6.5,7 7.5,20 16.5,20 17.5,7",
    "caps": "12,4 20,13 15.5,13 15.5,20 8.5,20 8.5,13 4,13 12,4",
    "space": "4,11 4,16 20,16 20,11",
    "zoom out": _LENS,
    "zoom in": f"{_LENS} | 10.5,7.5 10.5,13.5",
    "ruler": "3,16 16,3 21,8 8,21 3,16 | 7,12 9,14 | 10,9 12.5,11.5 | 13,6 15,8",
    "focus": "4,8 4,4 8,4 | 16,4 20,4 20,8 | 20,16 20,20 16,20 | 8,20 4,20 4,16 | 12,12,3",
    "freeze": "6,5 10,5 10,19 6,19 6,5 | 14,5 18,5 18,19 14,19 14,5",
    "save": "3,7.5 7.5,7.5 9,5 15,5 16.5,7.5 21,7.5 21,19 3,19 3,7.5 | 12,13,3",
    "record": "12,12,8.5 | 12,12,3.4 | 12,12,2 | 12,12,0.8",
    "stop": "12,12,8.5 | 9,9 15,9 15,15 9,15 9,9 | 10.5,10.5 13.5,10.5 13.5,13.5 10.5,13.5 10.5,12 13,12",
    "expand": "14,4 20,4 20,10 | 20,4 14,10 | 10,20 4,20 4,14 | 4,20 10,14",
    "controls": "4,8 12,8 | 17,8 20,8 | 4,16 7,16 | 12,16 20,16 | 14.5,8,2.5 | 9.5,16,2.5",
    "view": "2,12 5,8 8.5,6 12,5.5 15.5,6 19,8 22,12 19,16 15.5,18 12,18.5 8.5,18 5,16 2,12 | 12,12,3",
    "light": "12,12,4 | 12,2.5 12,5 | 12,19 12,21.5 | 2.5,12 5,12 | 19,12 21.5,12"
    " | 5.3,5.3 7,7 | 17,17 18.7,18.7 | 5.3,18.7 7,17 | 17,7 18.7,5.3",
    "colour": "12,8.5,5 | 8,15,5 | 16,15,5",
    "presets": "6,4 18,4 18,20 12,15.5 6,20 6,4",
    "set up": "12,12,6.5 | 12,12,2.3 | 12,3 12,5.5 | 12,18.5 12,21 | 3,12 5.5,12 | 18.5,12 21,12"
    " | 5.6,5.6 7.4,7.4 | 16.6,16.6 18.4,18.4 | 5.6,18.4 7.4,16.6 | 16.6,7.4 18.4,5.6",
}
_ICONS["measure"] = _ICONS["ruler"]


@functools.lru_cache(maxsize=2 * len(_ICONS))
def icon_mask(name: str, side: int) -> Image:
    """How much of each pixel the drawing covers, from 0 to 255."""
    large = side * _OVERSAMPLING
    mask, thickness = np.zeros((large, large), np.uint8), round(_STROKE * large / _GRID)
    for stroke in _ICONS[name].split("|"):
        points = np.array([point.split(",") for point in stroke.split()], float) * large / _GRID
        whole = np.rint(points).astype(np.int32)
        if len(whole) == 1:
            x, y, radius = whole[0].tolist()
            cv2.circle(mask, (x, y), radius, (255,), thickness)
        else:
            cv2.polylines(mask, [whole], False, (255,), thickness)
    return cv2.resize(mask, (side, side), interpolation=cv2.INTER_AREA)
