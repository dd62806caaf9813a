"""`edge compare`: runs one trial with each method, and scores the results."""

import time
from dataclasses import replace

import cv2
import numpy as np
from tqdm import tqdm

import edge
from edge.core.types import Image, size_of
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.geometry.sizes import output_size
from edge.jobs.analysis import report
from edge.jobs.analysis.levels import ChannelStatistics
from edge.jobs.analysis.samples import open_drawing, read_regions
from edge.jobs.analysis.sheet import LARGEST_CROP, Card, Score, draw_sheet
from edge.jobs.analysis.ssim import ssim
from edge.jobs.analysis.timing import median_times
from edge.jobs.analysis.trial import MergedTrials, Trial, opaque_image, through_codec
from edge.options.analysis import OPENCV_PREFIX, CompareOptions
from edge.options.scaling import ScaleOptions
from edge.sources.sim.camera import USUAL_GAIN

Window = tuple[slice, slice]

_BUSIEST_SIDE = 80
_TIMING_SECONDS = 0.05


def compare(name: str, sheet: str, options: CompareOptions, scaling: ScaleOptions) -> str:
    with open_drawing(sheet, name) as drawing:
        trial, merging = _last_trial(name, options, scaling)
        against = options.methods[0] if trial.original is None else "original"
        truth = trial.enlarger(against)() if trial.original is None else trial.original
        blocks = trial.enlarger("nearest")()
        window = _window(truth, blocks, options, whole=scaling.roi is not None)

        cards = [] if trial.original is None else [Card("original", truth[window], ChannelStatistics.of(truth))]
        cards.append(Card("input", blocks[window], ChannelStatistics.of(trial.small)))
        cards += [_run(trial, method, truth, window) for method in tqdm(options.methods, leave=False, disable=None)]
        if merging:
            cards.append(_card(merging.name, merging.result, merging.seconds, truth, window))
        heading = _heading(trial, options, against, merging)
        drawing.write(Frame.from_array(draw_sheet(heading, cards, brief=options.brief)))
    return _json(trial, options, against, cards, merging) if options.json else f"{heading}\n\n{_table(cards)}"


def _last_trial(name: str, options: CompareOptions, scaling: ScaleOptions) -> tuple[Trial, MergedTrials | None]:
    ours = [method for method in options.methods if not method.startswith(OPENCV_PREFIX)]
    merging = MergedTrials("sharp" if "sharp" in ours or not ours else ours[0]) if options.frames > 1 else None
    reading = replace(options, gain=None) if options.shrink == "camera" else options
    frames = enumerate(read_regions(name, reading, scaling, options.frames))
    trials = (_trial(frame, options, scaling, seed).with_noise(options.noise, seed) for seed, frame in frames)
    coded = through_codec(trials, options.codec)
    for trial in tqdm(coded, total=options.frames, leave=False, disable=None if merging else True):
        if merging:
            merging.add(trial)
    if merging and merging.count == 1:
        raise InputError("--frames needs a video, and this input has one frame")
    return trial, merging


def _trial(frame: Frame, options: CompareOptions, scaling: ScaleOptions, seed: int) -> Trial:
    if options.shrink == "none":
        return Trial(opaque_image(frame), output_size(replace(scaling, roi=None), frame.size))
    if scaling.size:
        raise InputError("--size needs --shrink none; otherwise the result has the original's size, so give --scale")
    if options.shrink == "camera":
        return Trial.by_camera(opaque_image(frame), scaling.scale, options.gain or USUAL_GAIN, seed)
    return Trial.by_shrinking(opaque_image(frame), scaling.scale, options.shrink)


def _run(trial: Trial, method: str, truth: Image, window: Window) -> Card:
    enlarge = trial.enlarger(method)
    result = enlarge()
    seconds = median_times({method: enlarge}, _TIMING_SECONDS, time.thread_time)[method]
    return _card(method, result, seconds, truth, window)


def _card(name: str, result: Image, seconds: float, truth: Image, window: Window) -> Card:
    error = edge.difference(result[window], truth[window])
    score = Score(edge.mse(result, truth), edge.psnr(result, truth), ssim(result, truth), 1000 * seconds, error)
    return Card(name, result[window].copy(), ChannelStatistics.of(result), score)


def _window(truth: Image, blocks: Image, options: CompareOptions, whole: bool) -> Window:
    height, width = truth.shape[:2]
    if options.crop:
        x, y, across, down = options.crop
        if x + across > width or y + down > height or max(across, down) > LARGEST_CROP:
            raise InputError(f"the crop must lie in the {width}x{height} result, with sides of at most {LARGEST_CROP}")
    elif whole and max(width, height) <= LARGEST_CROP:
        x, y, across, down = 0, 0, width, height
    else:
        # Where repeating pixels does worst, there is most for a method to get right.
        across, down = min(width, _BUSIEST_SIDE), min(height, _BUSIEST_SIDE)
        error = np.atleast_3d(edge.difference(truth, blocks)).max(axis=2)
        sums = cv2.boxFilter(error, cv2.CV_32F, (across, down), anchor=(0, 0))[
            : height - down + 1, : width - across + 1
        ]
        x, y = cv2.minMaxLoc(sums)[3]
    return slice(y, y + down), slice(x, x + across)


def _heading(trial: Trial, options: CompareOptions, against: str, merging: MergedTrials | None) -> str:
    camera = f"the simulated camera at gain {options.gain or USUAL_GAIN:g}"
    way = {"average": "averaging", "drop": "dropping pixels", "camera": camera}.get(options.shrink)
    how = f"shrunk by {way} to " if way else ""
    noise = f", with noise of {options.noise:g}" if options.noise else ""
    noise += f", through {options.codec}" if options.codec else ""
    sizes = "{}x{}{}, enlarged to {}x{}".format(*size_of(trial.small), noise, *trial.size)
    how = f"frame {merging.count}, {how}" if merging else how
    return f"{how}{sizes}, measured against {'the original' if trial.original is not None else against}".capitalize()


def _table(cards: list[Card]) -> str:
    rows = [[card.name, *(card.score.cells() if card.score else [""] * 4), *card.levels.cells()] for card in cards]
    return report.table(["picture", "MSE", "PSNR dB", "SSIM", "ms", "min", "max", "mean"], rows)


def _json(trial: Trial, options: CompareOptions, against: str, cards: list[Card], merging: MergedTrials | None) -> str:
    sizes = {"in_size": size_of(trial.small), "out_size": trial.size}
    setting = {"shrink": options.shrink, "noise": options.noise, "against": against}
    setting |= {"gain": options.gain or USUAL_GAIN} if options.shrink == "camera" else {}
    setting |= {"codec": options.codec} if options.codec else {}
    given = {card.name: card.levels.figures() for card in cards if not card.score}
    methods = [{"method": card.name, **card.score.figures(), **card.levels.figures()} for card in cards if card.score]
    video = {"frame": merging.count, "merge": merging.status._asdict()} if merging else {}
    return report.as_json({**sizes, **setting, **video, **given, "methods": methods})
