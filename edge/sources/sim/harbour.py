"""What the simulated camera looks at: slanted edges, curves, fine lines and text, as a harbour at dusk."""

import math

import numpy as np
from numpy.typing import NDArray

from edge.sources.sim.canvas import Color, Point, VectorCanvas

WIDTH, HEIGHT = 960, 540
WHEEL_BOX = (624, 124, 892, 392)

_SHORE = 410
_HUB = (758, 252)
_WHEEL_RADIUS = 112
_SPOKES = 16

_WHITE, _INK, _RED, _YELLOW, _TEAL = (248, 246, 238), (24, 28, 48), (214, 58, 48), (250, 196, 60), (24, 150, 150)


def paint_backdrop(canvas: VectorCanvas) -> None:
    canvas.gradient([(0, (40, 84, 156)), (170, (112, 156, 208)), (300, (246, 204, 168)), (_SHORE, (252, 168, 104))])
    canvas.polygon(_arc((520, 262), 44), (255, 244, 206))
    _paint_hills(canvas)
    _paint_bridge(canvas)
    _paint_signs(canvas)
    canvas.gradient([(_SHORE, (70, 122, 156)), (HEIGHT, (14, 46, 88))])
    canvas.line([(0, _SHORE), (WIDTH, _SHORE)], 3, _INK)


def paint_wheel(canvas: VectorCanvas, turn: float) -> None:
    """The wheel looks the same at a `turn` of 0 and of 1, which is two spokes on."""
    for radius, width in (_WHEEL_RADIUS, 2), (_WHEEL_RADIUS - 10, 0.75), (48, 0.75):
        canvas.line(_arc(_HUB, radius), width, _WHITE)
    for spoke in range(_SPOKES):
        angle = (spoke + 2 * turn) * math.tau / _SPOKES
        x, y = _HUB[0] + _WHEEL_RADIUS * math.cos(angle), _HUB[1] + _WHEEL_RADIUS * math.sin(angle)
        canvas.line([_HUB, (x, y)], 1, _WHITE)
        canvas.line([(x - 8, y + 10), (x, y), (x + 8, y + 10)], 0.75, _INK)
        canvas.polygon(_arc((x, y + 10), 9, 0, 180), _RED if spoke % 2 else _YELLOW)
    _paint_legs(canvas)
    canvas.polygon(_arc(_HUB, 9), _RED)


def _paint_legs(canvas: VectorCanvas) -> None:
    canvas.line([(_HUB[0] - 58, _SHORE), _HUB, (_HUB[0] + 58, _SHORE)], 4, _INK)


def _paint_hills(canvas: VectorCanvas) -> None:
    peaks = [(0, 262), (70, 218), (150, 280), (260, 236), (400, 318), (470, 282), (570, 312), (690, 226), (780, 274)]
    canvas.polygon([*peaks, (880, 196), (WIDTH, 250), (WIDTH, _SHORE), (0, _SHORE)], (122, 116, 164))
    x = np.linspace(0, WIDTH, 240)
    for level, wavelength, color in (336, 83, (76, 90, 134)), (376, 57, (44, 78, 96)):
        ridge = np.column_stack([x, level + 16 * np.sin(x / wavelength) + 5 * np.sin(x / wavelength * 2.7)])
        canvas.polygon([*ridge, (WIDTH, _SHORE), (0, _SHORE)], color)
    _paint_legs(canvas)


def _paint_bridge(canvas: VectorCanvas) -> None:
    def deck(x: float) -> Point:
        return x, 356 + x * 0.045

    for cable in range(11):
        anchor = 206 + cable * 1.3, 222 - cable * 9
        for reach in -24 - cable * 17, 26 + cable * 21:
            canvas.line([anchor, deck(190 + reach)], 0.6, _WHITE)
    canvas.polygon([(174, _SHORE), (218, 112), (224, 112), (196, _SHORE)], _WHITE)
    canvas.line([deck(-10), deck(450)], 7, _RED)
    canvas.line([(x, deck(x)[1] + (15 if x % 20 else 4)) for x in range(0, 451, 10)], 0.75, _YELLOW)
    canvas.line([np.add(deck(x), (0, 15)) for x in (-10, 450)], 1.5, _RED)


def _paint_signs(canvas: VectorCanvas) -> None:
    for x in 452, 590:
        canvas.line([(x, 390), (x, _SHORE)], 4, _INK)
    canvas.polygon([(436, 312), (606, 312), (606, 396), (436, 396)], _INK)
    canvas.polygon([(439, 315), (603, 315), (603, 393), (439, 393)], _WHITE)
    for wedge in range(0, 360, 20):
        canvas.polygon([(476, 354), *_arc((476, 354), 32, wedge, wedge + 10)], _INK)
    lines = (
        ("PIER 7", 331, 26),
        ("Ferry 08:45", 353, 15),
        ("Zigzag Quay 2 km", 369, 10),
        ("Keep left of the buoys", 382, 7),
    )
    for text, y, height in lines:
        canvas.text(text, (556, y), height, _INK)


def _paint_sky(canvas: VectorCanvas) -> None:
    for x, y, size in (90, 62, 1.0), (620, 44, 0.7), (820, 78, 1.2):
        for across, radius in (-30, 15), (-6, 27), (24, 19), (44, 10):
            canvas.polygon(_arc((x + across * size, y), radius * size, 180, 360), (226, 234, 248))
    canvas.polygon([(250, 36), (400, 30), (400, 64), (250, 70), (264, 53)], _WHITE)
    canvas.text("edge", (332, 48), 34, _RED)
    canvas.line([(400, 30), (432, 47), (400, 64)], 0.5, _WHITE)
    canvas.polygon([(432, 47), (428, 33), (436, 33), (444, 43), (478, 40), (492, 47), (478, 53)], _YELLOW)
    canvas.polygon([(462, 47), (476, 47), (462, 66), (455, 66)], _RED)


def _paint_water(canvas: VectorCanvas) -> None:
    for ripple in range(90):
        # Multiples of two irrational numbers scatter evenly.
        x, depth = 24 + ripple * 0.7549 % 1 * (WIDTH - 80), ripple * 0.5698 % 1
        along = np.linspace(0, 14 + 30 * depth, 16)
        wave = np.column_stack([x + along, 424 + 108 * depth + (0.5 + depth) * np.sin(along / 3)])
        canvas.line(wave, 0.5 + depth / 2, (136, 178, 204))
    for x, y, size, color in (150, 512, 1.0, _RED), (470, 478, 0.6, _YELLOW), (760, 502, 0.85, _TEAL):
        _paint_boat(canvas, (x, y), size, color)


def _paint_boat(canvas: VectorCanvas, at: Point, size: float, color: Color) -> None:
    def placed(*points: Point) -> NDArray[np.float64]:
        return np.array(points, np.float64) * size + np.array(at, np.float64)

    belly = [(4 + 44 * math.sin(t * 1.4), -88 + 80 * t) for t in np.linspace(0, 1, 16)]
    canvas.polygon(placed(*belly, (4, -8)), _WHITE)
    canvas.polygon(placed((-1, -78), (-1, -8), (-42, -8)), color)
    canvas.line(placed((-52, -4), (1, -92), (1, -3)), 0.6, _INK)
    canvas.polygon(placed((-54, -5), (50, -2), (42, 11), (-36, 11)), _INK)
    canvas.text("RP 314", (at[0] + 4 * size, at[1] + 4 * size), 11 * size, _WHITE)


def _arc(center: Point, radius: float, start: float = 0, end: float = 360) -> NDArray[np.float64]:
    angles = np.radians(np.linspace(start, end, 97))
    return np.column_stack([center[0] + radius * np.cos(angles), center[1] + radius * np.sin(angles)])


DRIFTING = ((0, 8, WIDTH, 100), _paint_sky, 0.75), ((0, 416, WIDTH, HEIGHT), _paint_water, -0.25)
"""Bands whose backdrop is the same all the way across: box, painter, and units a frame to the right."""
