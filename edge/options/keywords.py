"""The library's keywords, for editors and type checkers. `python -m tools.generate` writes this file.

Every option also takes the text that its flag takes, and None for its default.
"""

from collections.abc import Sequence
from fractions import Fraction
from os import PathLike
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

Switch = bool | str | None
Text = str | PathLike[str] | None
Texts = Sequence[str] | None
Number = float | Fraction | np.integer[Any] | np.floating[Any] | str | None
Numbers = Number | Sequence[Number] | NDArray[Any]


class PictureKeywords(TypedDict, total=False):
    size: Numbers
    """output size, instead of a factor; 1920x keeps the aspect ratio"""
    method: Text
    """nearest, bilinear, bicubic, lagrange, lanczos, area, dcci, sharp, fine (default sharp)"""
    grid: Text
    """sampling grid: center, corner, origin (default center)"""
    a: Number
    """Keys' parameter for bicubic (default -0.5)"""
    antialias: Switch
    """widen the kernel when shrinking (default on)"""
    crossed: Switch
    """swap DCCI's two blending weights, as some implementations do"""
    overshoot: Switch
    """let a result pass the range of the pixels around it (default on, but off for deep grey with a colour map, a range
    or --temperature)"""
    denoise: Number
    """for fine: the deviation of the noise to remove, in levels, or auto (default 0)"""
    roi: Numbers
    """use only this part of the input"""
    rotate: Number
    """turn clockwise by 90, 180 or 270"""
    hflip: Switch
    """mirror left and right"""
    vflip: Switch
    """mirror top and bottom"""
    zoom: Number
    """magnify the view by 1 to 32, at the same output size"""
    center: Numbers
    """middle of the zoomed view, from 0,0 to 1,1"""
    tile: Numbers
    """tile size; never changes the result"""
    threads: Number
    """threads (default: one for each core)"""
    range: Numbers
    """what becomes black and white: auto, full or LOW,HIGH. Colour counts from 0 to 255, and grey in its own values, or
    in degrees with --temperature (live, auto for grey above 8 bits)"""
    gamma: Number
    """above 1, brighter shadows (default 1)"""
    saturation: Number
    """above 1, stronger colours; 0 is grey (default 1)"""
    colormap: Text
    """for grey frames: gray, black-hot, iron, inferno, magma, plasma, viridis, turbo, jet, hot"""
    temperature: Numbers
    """what grey samples stand for: centikelvin, decikelvin, kelvin, centicelsius, decicelsius, celsius, fahrenheit, or
    GAIN,OFFSET to Celsius"""
    pixel_size: Number
    """length in the scene of one source pixel: 0.65um, 80nm or 1.2mm"""
    scale_bar: Switch
    """with --pixel-size, draw a scale bar (default on)"""
    legend: Switch
    """draw a grey frame's colour bar, and with --temperature its hottest and coldest points"""
    crosshair: Switch
    """mark the middle of the picture"""
    peaking: Switch
    """colour the edges that are in focus"""
    timestamp: Switch
    """write the time into the picture, recordings and stills"""
    caption: Text
    """write this text into the picture; an empty one removes it"""
    ev: Number
    """brighter or darker by so many stops, such as 1 or -0.5 (default 0)"""
    white_balance: Numbers
    """once, to make the middle of the view neutral and hold that, or gains as RED,BLUE. A camera also takes auto, lock,
    incandescent, tungsten, fluorescent, indoor, daylight, cloudy; a USB camera also kelvins, as in 5000K"""
    flat: Text
    """picture of an empty field, to even out shading and dust"""
    dark: Text
    """picture taken without light, to remove hot pixels and patterns"""
    camera_gamma: Number
    """the curve that a flat, a dark and software gains allow for: srgb, bt709, pi, linear or a number (default: a Pi
    camera's own, or the flat's; else srgb, but linear for grey and RGB above 8 bits)"""
    mend: Switch
    """fill in dead and stuck pixels (default: where grey above 8 bits is shown with a range)"""
    chessboard: Switch
    """remove the chessboard of an MLX90640's two readings"""
    merge: Switch
    """merge each frame with those before it: on or off (default off)"""
    steady: Switch
    """hold a shaking picture still; the zoom is then at least 1.1"""
    rival: Text
    """show this method, unmerged, in the right half (default none)"""


class ViewKeywords(PictureKeywords, total=False):
    scale: Numbers
    """factor: 2, 1.5, 150%, or 2x3 for each axis (default 2)"""


class StackKeywords(PictureKeywords, total=False):
    depth: Number
    """8, or 16 to keep the precision that averaging gains (default: the frames' own)"""


class ControlKeywords(TypedDict, total=False):
    ev: Number
    """brighter or darker by so many stops, such as 1 or -0.5 (default 0)"""
    white_balance: Numbers
    """once, to make the middle of the view neutral and hold that, or gains as RED,BLUE. A camera also takes auto, lock,
    incandescent, tungsten, fluorescent, indoor, daylight, cloudy; a USB camera also kelvins, as in 5000K"""
    exposure: Number
    """auto; a time: 10ms, 500us, 1/100; or lock, to hold the present time and gain"""
    gain: Number
    """auto, or analogue gain from 1"""
    focus: Number
    """auto, or dioptres: 0 is infinity, 2 is 0.5 m"""
    isp_sharpness: Number
    """the camera's own sharpening: auto, or from 0; 1 is its usual"""
    isp_denoise: Text
    """the camera's own noise reduction: auto, off, minimal, fast, high"""
    sensor_mode: Numbers
    """auto; full, for every pixel of a Pi camera at a lower rate; or a size that 'edge doctor' lists"""


class OpenKeywords(ControlKeywords, total=False):
    raw: Text
    """the file or pipe holds frames without a header"""
    capture_size: Numbers
    """one fixed frame size (default: up to 960x540, with finer pixels for zoom)"""
    capture_format: Text
    """yuv420, nv12, yuyv, mjpeg, gray, gray16; gray is any camera's luma, and the rest are for USB cameras"""
    fps: Number
    """frames a second (default: 30, or a file's own)"""
    tuning_file: Text
    """a Pi camera's tuning: a path, or one of libcamera's, such as imx219_noir.json"""
    frames: Number
    """stop after this many frames"""
    skip_damaged: Switch
    """keep the whole frames of damaged input, and say what was lost"""


class CreateKeywords(TypedDict, total=False):
    quality: Number
    """JPEG and WebP quality, 1 to 100 (default: JPEG 95, WebP lossless)"""
    crf: Number
    """video quality, from 0, lossless, to 51 (default 18)"""


class ServeKeywords(ViewKeywords, total=False):
    quality: Number
    """picture quality for viewers, from 1 to 100 (default 80)"""
    host: Text
    """address to listen on; 0.0.0.0 is all of them (default 127.0.0.1)"""
    port: Number
    """port; 0 picks a free one (default 8080)"""
    password_file: Text
    """file with the password; or set EDGE_PASSWORD"""
    no_auth: Switch
    """allow listening beyond this machine without a password"""
    allowed_hosts: Texts
    """other names for this machine, such as a proxy's"""
    allow_origin: Texts
    """origins whose scripts may read pictures and state, or * for all"""
    max_clients: Number
    """most streams at once (default 64)"""
    max_views: Number
    """most views at once besides the shared one (default 8)"""
    max_megapixels: Number
    """largest output, and the most for viewers' own views together (default 16)"""
    memory: Number
    """budget for views and encoders, such as 200MB (default: from the machine and its cgroup)"""
    record: Text
    """record H.264 into this folder"""
    record_raw: Text
    """record the source's own grey or RGB values, without loss, as TIFF into this folder"""
    segment_seconds: Number
    """length of each recording (default 60)"""
    stills: Text
    """save JPEG stills for a time lapse into this folder"""
    still_seconds: Number
    """time between stills (default 60); 0 leaves only those of POST /still"""
    quota: Number
    """keep each folder within, say, 20GB by deleting its oldest"""
    publish: Text
    """send H.264 to a media server at rtsp://..."""
    bitrate: Number
    """most Mbit/s for H.264 (default: 7.5 at 1080p30, in proportion from 1)"""
    state: Text
    """folder for kept changes, presets, flats and darks, or none (default: systemd's, else ~/.local/state/edge)"""
    fps: Number
    """frames a second (default: 30, or a file's own)"""
