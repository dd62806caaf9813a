"""A view's `denoise="auto"`, on frames from the simulated camera."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import edge
from edge.core.noise.profile import NoiseProfile
from edge.frames.color import convert
from edge.frames.formats import PixelFormat
from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.sources.sim.camera import CameraModel
from edge.view.condition import ConditionTracker
from edge.view.scaler import FrameScaler
from tests.support import photograph

SCENE = photograph()[:384, :384]
SOFT = cv2.GaussianBlur(cv2.cvtColor(SCENE, cv2.COLOR_RGB2GRAY), (0, 0), 1)
CAMERA = CameraModel(color_correction=1)


def shot(format=PixelFormat.YUV420, gain=32, seed=0):
    return convert(Frame.from_array(CAMERA.capture(SCENE, gain, seed=seed)), format, full_range=True)


def chroma(frame):
    return np.dstack(convert(frame, PixelFormat.YUV444, full_range=True).planes[1:])


@pytest.mark.parametrize("format", [PixelFormat.YUV420, PixelFormat.YUV422, PixelFormat.YUV444, PixelFormat.RGB])
def test_auto_denoises_chroma_and_a_number_does_not(format):
    truth = chroma(Frame.from_array(SCENE))
    auto, told = (edge.View(method="fine", denoise=denoise)(shot(format)) for denoise in ("auto", 0))
    assert edge.psnr(chroma(auto), truth) > edge.psnr(chroma(told), truth) + 3


@pytest.mark.parametrize("format", [PixelFormat.YUV420, PixelFormat.RGB])
def test_a_zoom_is_a_part_of_the_whole(format):
    whole = edge.View(method="fine", denoise="auto")(shot(format))
    part = edge.View(method="fine", denoise="auto", zoom=2, scale=1)(shot(format))
    for inner, outer in zip(part.planes, whole.planes, strict=True):
        middle = slice(len(outer) // 4, len(outer) * 3 // 4)
        np.testing.assert_array_equal(inner, outer[middle, middle])


def test_the_sources_own_measure_of_noise_comes_first():
    scaler = FrameScaler(ScaleOptions(method="fine", denoise="auto"))
    measured = replace(NoiseProfile.white(3, planes=3), temporal=True)
    alone, told = (scaler.condition(replace(shot(), noise=noise)) for noise in (None, measured))
    assert alone.deviation > 8 and told == (alone.origin, 3, (3, 1.5))


def last_frames(frames, *denoises):
    views = (edge.View(method="fine", merge="on", denoise=denoise) for denoise in denoises)
    return [list(map(view, frames))[-1] for view in views]


def test_soft_clean_video_loses_nothing():
    truths = [SOFT[:352, left : left + 352] for left in range(10)]
    frames = [edge.resize(truth, 0.5, method="area") for truth in truths]
    auto, told = (edge.psnr(each, truths[-1]) for each in last_frames(frames, "auto", 0))
    assert auto > told - 0.1


@pytest.mark.parametrize("level", [np.uint8(1), np.uint16(257)])
def test_a_soft_picture_is_a_cameras_unless_its_video_has_next_to_no_noise(level):
    frame = Frame.from_array(edge.resize(SOFT[:352, :352], 0.5, method="area") * level)
    faint, clear = (replace(NoiseProfile.white(deviation * level), temporal=True) for deviation in (0.5, 2.0))
    origins = [ConditionTracker()(replace(frame, noise=noise), frame.planes).origin for noise in (None, clear, faint)]
    assert origins == ["sharpened", "sharpened", "resized"]


def test_a_cameras_video_in_good_light_keeps_its_gain():
    frames = [CAMERA.capture(SCENE, 1, seed=seed) for seed in range(10)]
    auto, told = (edge.psnr(each, SCENE) for each in last_frames(frames, "auto", 0))
    assert auto > told + 0.5


def test_one_odd_frame_changes_a_stills_origin_and_not_a_streams():
    odd = convert(Frame.from_array(edge.resize(SCENE, 0.5, method="area")), PixelFormat.YUV420)
    frames = [*[shot()] * 16, odd]
    for live, origins in (False, 2), (True, 1):
        tracker = ConditionTracker()
        assert len({tracker(replace(frame, live=live), frame.planes).origin for frame in frames}) == origins


@pytest.mark.parametrize("format", [PixelFormat.YUV420, PixelFormat.RGB])
@pytest.mark.parametrize("zoom", [1, 3])
def test_the_first_merged_frame_is_denoised_as_a_lone_one(format, zoom):
    merged, alone = (edge.View(method="fine", denoise="auto", zoom=zoom, merge=merge) for merge in ("on", "off"))
    assert edge.psnr(merged(shot(format)).to_array(), alone(shot(format)).to_array()) > 48
