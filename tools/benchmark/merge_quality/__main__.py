"""Prints the figures of docs/internals/quality.md as Markdown tables. Needs the ffmpeg command, for hqdn3d.

Run as `python -m tools.benchmark.merge_quality`, with one of:

    cameras --pictures FOLDER --stills 'burst/*.png'        # still scenes in a camera's noise
    leads --pictures FOLDER --clips A.mp4 B.mp4@200,0,10    # X,Y and first frame of a square
    frames --clips A.mp4 B.mp4                              # the worst frame of each whole clip
    scenes --sheet scenes.png                               # cuts, dim objects, focus, flicker
    endurance --sheet endurance.png
"""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import skimage.data

import edge
from edge.core.types import Image
from edge.errors import EdgeError
from edge.jobs.analysis import layout
from edge.jobs.analysis.report import table
from edge.jobs.analysis.trial import Trial
from edge.options import values
from tools.benchmark.merge_quality import cameras, footage, scenes
from tools.benchmark.merge_quality.footage import filmed, merged, scores, single
from tools.benchmark.merge_quality.hqdn3d import hqdn3d

FRAMES, UNSCORED = 26, 18
# Spatial and temporal strengths, in deviations of the noise.
HQDN3D_SETTINGS = list(itertools.product((0.2, 1, 2), (2, 4, 6)))
GAINS, SIMULATED_SIDE = (4, 16, 64), 384
HQDN3D_STRENGTHS = list(itertools.product((0.01, 2, 4, 8, 16), (6, 12, 24, 48)))

Row = list[str]
Sheet = dict[str, scenes.Pictures]


def camera_figures(still: cameras.Still, codec: str) -> list[float]:
    """The PSNR of one frame, of hqdn3d at each setting, of the mean and of merging; and how a moving square fares."""
    coded, (film, judge) = cameras.CODECS[codec](still.frames), cameras.crossed(still.frames)
    rivals = (frames[-1] for frames in hqdn3d(coded, HQDN3D_STRENGTHS))
    *_, ours = cameras.merged(coded)
    pictures = coded[-1], *rivals, cameras.mean(coded[-cameras.IN_THE_MEAN :]), ours
    return [*map(still.psnr, pictures), *judge(list(cameras.merged(cameras.CODECS[codec](film))), still.truth)]


def in_cameras(arguments: argparse.Namespace, _sheet: Sheet) -> Iterator[Row]:
    kinds = {
        Path(name.partition("@")[0].partition("=")[0]).parent.name: [cameras.recorded(name)]
        for name in arguments.stills
    }
    if arguments.pictures:
        with edge.open(arguments.pictures) as source:
            chosen = itertools.islice(source, 0, None, 8)
            pictures = [frame.to_array("rgb")[:SIMULATED_SIDE, :SIMULATED_SIDE].copy() for frame in chosen]
        kinds |= {f"gain {gain}": [cameras.simulated(picture, gain) for picture in pictures] for gain in GAINS}
    yield ["footage", "frames", "codec", "one frame", "hqdn3d", "mean of 16", "merged", "square keeps", "its trail"]
    for name, stills in kinds.items():
        colors = {"grey": [still.in_grey() for still in stills]} | (
            {"RGB": stills} if stills[0].truth.ndim == 3 else {}
        )
        for (color, each), codec in itertools.product(colors.items(), cameras.CODECS):
            one, *rivals, mean, ours, kept, trail = np.mean([camera_figures(still, codec) for still in each], axis=0)
            figures = (f"{figure:.2f}" for figure in (one, max(rivals), mean, ours, kept, trail))
            yield [f"{name}, {color}", str(len(each[0].frames)), codec, *figures]


def lead_row(name: str, clips: Sequence[Sequence[Image]], noise: float) -> Row:
    films = [list(filmed(clip, noise)) for clip in clips]

    def score(clip: Sequence[Image], results: Iterable[Image]) -> float:
        return float(scores(itertools.islice(results, UNSCORED, None), clip[UNSCORED:]).mean())

    def rivals(clip: Sequence[Image], film: Sequence[Trial]) -> Iterator[float]:
        for frames in hqdn3d([trial.small for trial in film], [(a * noise, b * noise) for a, b in HQDN3D_SETTINGS]):
            yield score(clip, single((replace(film[0], small=frame) for frame in frames), "opencv-lanczos"))

    ways = single, merged, partial(merged, method="fine")
    sharp, ours, fine = (np.mean(list(map(score, clips, map(way, films)))) for way in ways)
    rival = f"{np.mean(list(map(list, map(rivals, clips, films))), axis=0).max():.2f}" if noise else ""
    return [name, f"{noise:g}", f"{sharp:.2f}", rival, f"{ours:.2f}", f"{ours - sharp:+.2f}", f"{fine:.2f}"]


def leads(arguments: argparse.Namespace, _sheet: Sheet) -> Iterator[Row]:
    photographs = footage.read(arguments.pictures, step=4) if arguments.pictures else []
    kinds = {
        "still": [footage.panned(photograph, FRAMES, (0, 0)) for photograph in photographs],
        "panned": [footage.panned(photograph, FRAMES) for photograph in photographs],
        "clips": [footage.clip(name, FRAMES) for name in arguments.clips],
    }
    if any(len(clip) < FRAMES for clip in kinds["clips"]):
        raise ValueError(f"each clip needs {FRAMES} frames")
    yield ["footage", "noise", "sharp", "hqdn3d", "merged", "lead", "merged fine"]
    yield from (lead_row(name, clips, noise) for name, clips in kinds.items() for noise in arguments.noise if clips)


def frames(arguments: argparse.Namespace, _sheet: Sheet) -> Iterator[Row]:
    yield ["clip", "frames", "noise", "mean lead", "least lead", "at frame"]
    for name in arguments.clips:
        clip = footage.clip(name, None)
        for noise in arguments.noise:
            film = list(filmed(clip, noise))
            lead = scores(merged(film), clip) - scores(single(film), clip)
            figures = f"{lead.mean():+.2f}", f"{lead.min():+.2f}", str(lead.argmin() + 1)
            yield [Path(name).name, str(len(clip)), f"{noise:g}", *figures]


def hard_scenes(arguments: argparse.Namespace, sheet: Sheet) -> Iterator[Row]:
    first, second = skimage.data.camera(), cv2.cvtColor(skimage.data.astronaut(), cv2.COLOR_RGB2GRAY)
    yield ["noise", "least lead after a cut", "object's contrast", "kept", "trail", "focus lag", "flicker falls"]
    for noise in arguments.noise:
        contrast = max(round(2 * noise), 4)
        lead, sheet[f"cut, noise {noise:g}"] = scenes.cut(first, second, noise)
        visible, trail, sheet[f"objects, noise {noise:g}"] = scenes.crossing(first, noise, contrast, 8, 4)
        quick, sheet[f"focus, noise {noise:g}"] = scenes.focus_lag(first, noise, 10)
        slow, _ = scenes.focus_lag(second, noise, 30)
        fall = f"{scenes.flicker_fall(first, noise):.1f}×" if noise else ""
        yield [
            f"{noise:g}",
            f"{lead:+.2f}",
            str(contrast),
            f"{visible:.0%}",
            f"{trail:.0%}",
            str(max(quick, slow)),
            fall,
        ]


def endurance(arguments: argparse.Namespace, sheet: Sheet) -> Iterator[Row]:
    yield ["scene", "lead", "brightness", "sharpness", "bytes grown"]
    for speed, noise in (0, 5), (0.02, 0), (0.02, 5), (0.2, 5):
        name = f"{f'drift {speed:g}' if speed else 'still'}, noise {noise}"
        *pairs, grown, sheet[name] = scenes.endurance(skimage.data.camera(), noise, speed, arguments.count)
        yield [name, *(f"{early:.2f} → {late:.2f}" for early, late in pairs), str(grown)]


def draw(sheet: Sheet, path: str) -> None:
    def panel(title: str, image: Image) -> Image:
        return layout.column([layout.label(title), np.dstack([edge.resize(image, 2, method="nearest")] * 3)])

    rows = [layout.row([panel(f"{name}: {kind}", image) for kind, image in row.items()]) for name, row in sheet.items()]
    cv2.imwrite(path, layout.page(rows)[..., ::-1])


def main() -> None:
    tables = {"cameras": in_cameras, "leads": leads, "frames": frames, "scenes": hard_scenes, "endurance": endurance}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument(
        "--pictures", help="a folder, of which every fourth picture is used, or every eighth for cameras"
    )
    parser.add_argument("--clips", nargs="+", default=[], help="videos, or folders of frames")
    parser.add_argument("--stills", nargs="+", default=[], help=cameras.recorded.__doc__)
    parser.add_argument("--noise", nargs="+", type=values.number(0, 100), default=[0, 5, 10], help="deviations")
    parser.add_argument("--count", type=values.integer(400, 10**7), default=10_000, help="frames of endurance")
    parser.add_argument("--sheet", help="also draw the scenes, as PNG")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    sheet: Sheet = {}
    try:
        header, *rows = tables[arguments.table](arguments, sheet)
    except (EdgeError, OSError, ValueError) as error:
        parser.error(str(error))
    if not rows:
        parser.error("give footage, with --clips, --pictures or --stills")
    print(table(header, rows))
    if sheet and arguments.sheet:
        draw(sheet, arguments.sheet)


main()
