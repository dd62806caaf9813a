"""Trains the estimator of edge/core/noise/picture.py: from a plane's signature to its origin and its noise."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch.nn.functional import cross_entropy, smooth_l1_loss
from tqdm import trange

from edge.core.chroma import opponents
from edge.core.definitions.integers import Integers
from edge.core.noise import spectra
from edge.core.noise.picture import FEW_BLOCKS, SCORE_UNIT, WEIGHT_BITS
from edge.core.noise.profile import SCALES
from edge.core.types import ORIGINS
from edge.sources.sim.codecs import through_h264, through_jpeg
from tools.fine.cameras import SHARES, Grey, any_camera, deviation_between, halved
from tools.fine.pictures import SIDE, Floats, colored, log_uniform

RESIZED, CAMERA, SHARPENED = range(len(ORIGINS))
_UNKNOWN = -100
_SHARPENED_FROM = 0.3
_HIDDEN = 64
_LEAST_DEVIATION = 0.3
_BATCH, _RATE, _DECAY = 512, 0.006, 0.05
_JITTER = 2 / SCORE_UNIT


def _tile(picture: Grey, is_plain: bool, rng: Generator) -> Floats:
    tile = np.rot90(picture, rng.integers(4)).astype(np.float32)
    if not is_plain:
        return tile
    knots = rng.normal(rng.uniform(30, 220), 10, (3, 3)).astype(np.float32)
    shading = cv2.resize(knots, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
    return shading + (tile - tile.mean()) * np.float32(log_uniform(rng, 0.005, 0.2))


def _scene(pictures: Grey, rng: Generator) -> Grey:
    """A few pictures side by side, soft or crisp, of which some may be as plain as a sky or a wall."""
    count, plainness = rng.choice([2, 3, 4], p=[0.5, 0.3, 0.2]), rng.choice([0, 0, 0.2, 0.5])
    chosen = pictures[rng.integers(len(pictures), size=(count, count))]
    grey = np.block([[_tile(picture, rng.random() < plainness, rng) for picture in row] for row in chosen])
    grey = cv2.resize(grey, (rng.choice([256, 320, 384]),) * 2, interpolation=cv2.INTER_AREA)
    if rng.random() < 0.5:
        grey += rng.uniform(0, 1.2) * (grey - cv2.GaussianBlur(grey, (0, 0), rng.uniform(0.6, 1.5)))
    grey += 2 * rng.random() ** 2 * rng.standard_normal(grey.shape, np.float32)
    return colored(grey.round().clip(0, 255).astype(np.uint8), rng)


def _resized(scene: Grey, rng: Generator) -> list[Grey]:
    way, blur = rng.choice(list(SHARES)[:3], p=[0.85, 0.11, 0.04]), rng.uniform(0.6, 1.1)
    small = np.dstack([halved(channel, way, 0, rng, blur) for channel in cv2.split(scene)])
    deviation, channels = log_uniform(rng, 0.5, 25) * (rng.random() < 0.5), rng.choice([1, 3])
    noises = deviation * rng.standard_normal((2, *small.shape[:2], channels), np.float32)
    return list(np.rint(small + noises).clip(0, 255).astype(np.uint8))


def _photographed(scene: Grey, sharpening: float, rng: Generator) -> list[Grey]:
    camera, gain = any_camera(sharpening, rng)
    if camera.demosaic == "mono" and sharpening < _SHARPENED_FROM:  # That would be a resized picture.
        camera = replace(camera, demosaic="malvar")
    exposure = camera.expose(scene)
    frames = [camera.develop(exposure, scene, gain, seed) for seed in rng.integers(1 << 32, size=2)]
    if rng.random() < 0.2:  # Coarser noise, as a digital zoom or a strong denoiser leaves it.
        side = 16 * int(len(exposure) * rng.uniform(1.1, 2.2) / 16)
        frames = [cv2.resize(frame, (side, side), interpolation=cv2.INTER_CUBIC) for frame in frames]
    return frames


def _planes(picture: Grey, channel: int) -> list[Grey]:
    """Three ways in which the estimator meets brightness, and then two for chroma."""
    luma, *chroma = cv2.split(cv2.cvtColor(picture, cv2.COLOR_RGB2YCrCb))
    subsampled = cv2.resize(chroma[channel % 2], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    mean, *colors = opponents(picture)
    return [luma, mean, picture[..., channel], subsampled, colors[channel % 2]]


def _examples(pictures: Grey, rng: Generator) -> Iterator[list[int]]:
    """For each plane of one picture: the origin, the deviation at each scale, and the signature."""
    scene, origin = _scene(pictures, rng), rng.choice(len(ORIGINS), p=[0.36, 0.28, 0.36])
    sharpening = rng.uniform(*((-0.2, 0.2) if origin == CAMERA else (0.4, 1.2)))
    frames = _resized(scene, rng) if origin == RESIZED else _photographed(scene, sharpening, rng)
    codec = rng.choice(["none", "jpeg", "h264"], p=[0.92, 0.08, 0] if origin == RESIZED else [0.55, 0.35, 0.1])
    if codec == "jpeg":
        quality = int(rng.integers(65, 99))
        frames = [through_jpeg(frame, quality) for frame in frames]
    elif codec == "h264":
        crf = int(rng.integers(14, 27))
        frames = [next(through_h264([frame], crf)) for frame in frames]
    labels, channel = [origin] * 3 + [_UNKNOWN] * 2, rng.choice(3, p=[0.3, 0.5, 0.2])
    for label, first, second in zip(labels, *(_planes(frame, channel) for frame in frames), strict=True):
        blocks = spectra.sample_blocks(first, rng.choice([spectra.MOST_BLOCKS, FEW_BLOCKS], p=[0.8, 0.2]))
        if len(blocks := blocks[spectra.unclipped(blocks)]) >= spectra.FEWEST_BLOCKS:
            signature, level = spectra.signature(blocks, spectra.transformed(blocks))
            white = np.array([scale * deviation_between(first, second, scale) for scale in SCALES])
            energies = np.square(np.maximum(white, _LEAST_DEVIATION) * spectra.STEPS_IN_A_LEVEL)
            yield [label, *spectra.logarithm(energies) - level, *signature]


def gather(pictures: Grey, count: int, rng: Generator) -> torch.Tensor:
    return torch.tensor(np.array([row for _ in trange(count, mininterval=5) for row in _examples(pictures, rng)]))


def train_estimator(examples: torch.Tensor, steps: int, rng: Generator) -> dict[str, Integers]:
    """Each layer's weights, with its biases as the last row."""
    torch.manual_seed(rng.integers(1 << 32))
    origins, values = examples[:, 0], examples[:, 1:] / SCORE_UNIT
    deviations, signatures = values[:, : len(SCALES)], values[:, len(SCALES) :]
    # Bands rise and fall together, and what tells is how they differ. Whitening folds into the first layer.
    spreads, axes = torch.linalg.eigh(signatures.T.cov())
    mean, whitening = signatures.mean(0), axes / (spreads + 0.01).sqrt()
    widths = signatures.shape[1], _HIDDEN, _HIDDEN, len(ORIGINS) + len(SCALES)
    layers = torch.nn.ModuleList(map(torch.nn.Linear, widths, widths[1:]))
    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps)
    for _ in (bar := trange(steps, mininterval=5)):
        batch = torch.randint(len(examples), (_BATCH,))
        outputs = layers[0]((signatures[batch] + _JITTER * torch.randn(_BATCH, widths[0]) - mean) @ whitening)
        for layer in layers[1:]:
            outputs = layer(outputs.relu())
        naming = cross_entropy(outputs[:, : len(ORIGINS)], origins[batch], ignore_index=_UNKNOWN)
        measuring = smooth_l1_loss(outputs[:, len(ORIGINS) :], deviations[batch], beta=0.05)
        optimiser.zero_grad()
        (naming + 4 * measuring).backward()
        optimiser.step()
        schedule.step()
        bar.set_postfix_str(f"{naming.item():.2f}, {measuring.item():.3f}", refresh=False)
    matrices = [torch.vstack([layer.weight.T, layer.bias]).detach() for layer in layers]
    folded = whitening @ matrices[0][:-1]
    matrices[0] = torch.vstack([folded, matrices[0][-1] - mean @ folded])
    for matrix in matrices:
        matrix[-1] *= SCORE_UNIT
    return {str(i): (matrix * (1 << WEIGHT_BITS)).round().int().numpy() for i, matrix in enumerate(matrices)}
