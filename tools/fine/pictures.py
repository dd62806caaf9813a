"""Generates the training pictures: heaps of textured shapes, seen through a lens.

Shapes whose radii have a density near 1/r³ give the statistics of photographs at every scale.
"""

import string

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

Floats = NDArray[np.float32]

SIDE = 192
_OVERSAMPLING = 3
_CANVAS = SIDE * _OVERSAMPLING
_TEXTURE_SIDE = 256
_TEXTURES = 96
_LETTERS = list(string.ascii_letters + string.digits)


def log_uniform(rng: Generator, low: float, high: float, count: int | None = None) -> NDArray[np.float64]:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def _cloud(rng: Generator, slope: float) -> NDArray[np.float64]:
    """Noise of deviation 1 whose amplitude falls as 1/f^slope. It tiles."""
    frequency = np.hypot(np.fft.fftfreq(_TEXTURE_SIDE)[:, None], np.fft.rfftfreq(_TEXTURE_SIDE))
    spectrum = np.fft.rfft2(rng.standard_normal((_TEXTURE_SIDE,) * 2)) / np.maximum(frequency, 1 / 64) ** slope
    cloud = np.fft.irfft2(spectrum)
    return (cloud - cloud.mean()) / cloud.std()


def _texture(rng: Generator) -> NDArray[np.float64]:
    cloud = _cloud(rng, rng.uniform(0.6, 1.6))
    y, x = np.mgrid[:_TEXTURE_SIDE, :_TEXTURE_SIDE] / _TEXTURE_SIDE
    kind = rng.choice(["cloud", "blotches", "veins", "stripes", "bricks"], p=[0.5, 0.14, 0.1, 0.18, 0.08])
    if kind == "blotches":
        texture = np.tanh(4 * (_cloud(rng, rng.uniform(1.2, 2)) - rng.uniform(-1, 1))) + 0.3 * cloud
    elif kind == "veins":
        texture = np.abs(_cloud(rng, rng.uniform(1.5, 2.5))) ** 0.5 + 0.1 * cloud
    elif kind == "stripes":
        phase = x * rng.integers(8, 36) + log_uniform(rng, 0.005, 0.4) * _cloud(rng, 3)
        wave = np.tanh(rng.uniform(1, 6) * (np.sin(2 * np.pi * phase) - rng.uniform(0, 0.8)))
        texture = wave + rng.uniform(0, 0.4) * cloud
    elif kind == "bricks":
        courses = y * 2 * rng.integers(4, 12)
        along = x * rng.integers(5, 20) + rng.choice([0, 0.5]) * np.floor(courses)
        texture = ((courses % 1 < rng.uniform(0.12, 0.4)) | (along % 1 < rng.uniform(0.1, 0.3))) + 0.15 * cloud
    else:
        texture = cloud
    return (texture - texture.mean()) / texture.std()


def textures(rng: Generator) -> Floats:
    """Square textures, one below the other."""
    return np.concatenate([_texture(rng) for _ in range(_TEXTURES)]).astype(np.float32)


def _outline(rng: Generator, kind: str, radius: float) -> NDArray[np.complex128]:
    """The corners of a shape about the origin, as complex numbers."""
    if kind == "box":
        return radius * (np.array([1, 1, -1, -1]) + 1j * log_uniform(rng, 0.1, 1) * np.array([1, -1, -1, 1]))
    if kind == "line":
        return 3 * radius * np.array([1, 1, -1, -1]) + 1j * log_uniform(rng, 0.5, 4) * np.array([1, -1, -1, 1])
    if kind == "polygon":
        return radius * np.exp(2j * np.pi * np.sort(rng.random(rng.integers(3, 7))))
    circle = np.exp(2j * np.pi * np.arange(48) / 48)
    if kind == "blob":
        circle *= 1 + np.fft.irfft(np.r_[0, 0, rng.normal(0, 9, 23) / np.arange(2, 25)])
    return radius * (circle.real + 1j * rng.uniform(0.25, 1) * circle.imag)


def _heap(rng: Generator, count: int, smallest: float) -> tuple[NDArray[np.int32], NDArray[np.complex128]]:
    """Which shape is on top at each point, with 0 for none, and the direction of each shape."""
    labels = np.zeros((_CANVAS, _CANVAS), np.int32)
    kinds = ["ellipse", "blob", "polygon", "twig", "box", "line", "word"]
    built = rng.random() < 0.5
    shares = rng.dirichlet([0.5, 0.5, 1, 0.3, 4, 2, 0.3] if built else [1.5, 3, 1.5, 1.2, 0.3, 0.7, 0.1])
    # In a built scene most things are parallel or square to one another, and often nearly level.
    lean = rng.normal(0, 0.05) if rng.random() < 0.65 else rng.uniform(0, np.pi)
    aligned = lean + np.pi / 2 * rng.integers(0, 2, count + 1) + rng.normal(0, 0.02, count + 1)
    directions = np.exp(1j * np.where(rng.random(count + 1) < 0.8 * built, aligned, rng.uniform(0, 7, count + 1)))
    radii = np.minimum(smallest * (1 - rng.random(count)) ** -rng.uniform(0.5, 0.7), _CANVAS / 2)
    centres = rng.uniform(0, _CANVAS, count) + 1j * rng.uniform(0, _CANVAS, count)
    for label, (kind, radius, centre) in enumerate(
        zip(rng.choice(kinds, count, p=shares), radii, centres, strict=True), 1
    ):
        if kind == "word":
            _write(rng, labels, label, centre, radius)
        elif kind == "twig":
            steps = np.exp(1j * rng.normal(0, 0.2, 12).cumsum()) * directions[label] * radius / 2
            cv2.polylines(labels, [_points(centre + steps.cumsum())], False, label, int(rng.integers(1, 6)), shift=4)
        else:
            outline = _outline(rng, kind, radius) * directions[label] + centre
            # A row of the same shape, as of windows or railings.
            copies = rng.integers(2, 9) if built and rng.random() < 0.12 else 1
            pitch = 1j * directions[label] * (rng.uniform(9, 30) if kind == "line" else radius * rng.uniform(1.5, 3))
            for copy in range(copies):
                cv2.fillPoly(labels, [_points(outline + copy * pitch)], label, shift=4)
    return labels, directions


def _points(corners: NDArray[np.complex128]) -> NDArray[np.int32]:
    return np.rint(16 * corners).view(np.float64).reshape(-1, 2).astype(np.int32)


def _write(rng: Generator, labels: NDArray[np.int32], label: int, centre: complex, radius: float) -> None:
    height = int(np.clip(2 * radius, 18, 90))
    area = labels[int(centre.imag) :, int(centre.real) :][: 3 * height // 2, : 5 * height]
    ink = np.zeros(area.shape, np.uint8)
    word, font = "".join(rng.choice(_LETTERS, 5)), int(rng.integers(0, 5))
    cv2.putText(ink, word, (0, height), font, height / 26, 255, int(rng.integers(1, 4)))
    area[ink > 127] = label


def _layer(rng: Generator, atlas: Floats, cover: float) -> tuple[Floats, Floats]:
    """The brightness of a heap of shapes, from about 0 to 1, and where there is a shape."""
    smallest = float(log_uniform(rng, 3.5, 45))
    count = min(int(cover * _CANVAS**2 / (14 * smallest**2)) + 3, 1500)
    labels, directions = _heap(rng, count, smallest)

    def spread(values: NDArray[np.float64]) -> Floats:
        return values.astype(np.float32).take(labels)

    y, x = np.mgrid[:_CANVAS, :_CANVAS].astype(np.float32)
    along, across = spread(directions.real), spread(directions.imag)
    zoom = log_uniform(rng, 0.35, 1.1, count + 1)
    stretch = np.where(rng.random(count + 1) < 0.4, log_uniform(rng, 0.1, 1, count + 1), 1)
    u = (y * along - x * across) * spread(zoom) + spread(rng.uniform(0, _TEXTURE_SIDE, count + 1))
    v = (x * along + y * across) * spread(zoom * stretch) + spread(rng.uniform(0, _TEXTURE_SIDE, count + 1))
    u, v = (w - np.floor(w / _TEXTURE_SIDE) * _TEXTURE_SIDE for w in (u, v))
    row = np.minimum(v, _TEXTURE_SIDE - 1) + spread(rng.integers(0, _TEXTURES, count + 1) * _TEXTURE_SIDE)
    texture = cv2.remap(atlas, u, row, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
    roughness = log_uniform(rng, 0.018, 0.14) * log_uniform(rng, 0.15, 2, count + 1)
    levels = rng.uniform(0.3, 0.65) + rng.uniform(0.06, 0.26) * rng.standard_normal(count + 1)
    return spread(levels.clip(0.06, 1)) + texture * spread(roughness), (labels > 0).astype(np.float32)


def _blurred(image: Floats, deviation: float) -> Floats:
    return cv2.GaussianBlur(image, (0, 0), deviation)


def _smooth_field(rng: Generator, mean: float, deviation: float) -> Floats:
    knots = rng.normal(mean, deviation, (6, 6)).astype(np.float32)
    return cv2.resize(knots, (_CANVAS, _CANVAS), interpolation=cv2.INTER_CUBIC)


def picture(rng: Generator, atlas: Floats) -> NDArray[np.uint8]:
    """A far heap, often out of focus, behind a near one, in uneven light."""
    (far, _), (near, solid) = _layer(rng, atlas, 1.5), _layer(rng, atlas, rng.uniform(0.1, 0.8))
    if rng.random() < 0.35:
        far = _blurred(far, float(log_uniform(rng, 1, 6)))
    if rng.random() < 0.4:
        far = far * (1 - rng.uniform(0.2, 0.6) * _blurred(np.roll(solid, rng.integers(-9, 10, 2), (0, 1)), 2))
    scene = (far + solid * (near - far)) * _smooth_field(rng, 1, 0.15)
    if rng.random() < 0.08:  # As stark as print, or branches against the sky.
        scene = 0.5 + (scene - np.median(scene)) * rng.uniform(2, 8)
    scene = scene.clip(1e-3, 1.1)
    # A lens and a sensor mix light, not the levels that encode it.
    gamma = rng.uniform(1, 2.2)
    focused = _blurred(scene**gamma, float(log_uniform(rng, 0.4, 1.9)))
    if rng.random() < 0.5:
        depth = _smooth_field(rng, 0.4, 0.8).clip(0, 1)
        focused += depth * (_blurred(focused, rng.uniform(1.5, 5)) - focused)
    sampling = Image.Resampling.LANCZOS if rng.random() < 0.4 else Image.Resampling.BOX
    image = np.array(Image.fromarray(focused).resize((SIDE, SIDE), sampling)).clip(0) ** (1 / gamma)
    if rng.random() < 0.4:
        image += rng.uniform(0, 0.8) * (image - _blurred(image, rng.uniform(0.7, 1.5)))
    grain = log_uniform(rng, 0.3, 3) * _blurred(rng.standard_normal(image.shape, np.float32), rng.uniform(0.3, 0.8))
    return np.rint(255 * image + grain).clip(0, 255).astype(np.uint8)


def colored(grey: NDArray[np.uint8], rng: Generator) -> NDArray[np.uint8]:
    """In RGB, with hues that change at the picture's edges. Some are soft or flat, as a lens or haze makes them."""
    levels = grey.astype(np.float32)
    if rng.random() < 0.15:
        levels = _blurred(levels, rng.uniform(0.7, 2))
    if rng.random() < 0.25:
        levels = (levels - levels.mean()) * rng.uniform(0.25, 1) + levels.mean() * rng.uniform(0.5, 1.2)
    by_level = cv2.resize(rng.standard_normal((4, 1, 3), np.float32), (1, 256))[:, 0]
    by_place = cv2.resize(rng.standard_normal((4, 4, 3), np.float32), grey.shape[::-1], interpolation=cv2.INTER_CUBIC)
    tints = (by_level[levels.clip(0, 255).astype(np.uint8)] + by_place) * log_uniform(rng, 0.03, 0.25)
    return np.rint(levels[..., None] * (1 + tints - tints.mean(2, keepdims=True))).clip(0, 255).astype(np.uint8)
