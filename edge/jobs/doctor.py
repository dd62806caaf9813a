"""Checks what the live commands need from this machine, and gives the fix for each fault."""

import getpass
import grp
import importlib
import importlib.metadata
import importlib.util
import os
import platform
import stat
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import edge
from edge.sinks.display.sdl import NoDisplayError, video_driver
from edge.sources.camera import picam_manager
from edge.sources.camera.discovery import pi_cameras, v4l2_cameras
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.memory import BoardMemory, system_text

ROOT = Path("/")
_LIBRARIES = {
    "cv2": "opencv-python-headless",
    "PIL.Image": "pillow",
    "av": "av",
    "simplejpeg": "simplejpeg",
    "aiohttp": "aiohttp",
}
_APT_PACKAGES = {
    "cv2": "python3-opencv",
    "PIL.Image": "python3-pil",
    "av": "python3-av",
    "simplejpeg": "python3-simplejpeg",
}
_DEVICES = ("video*", "media*", "dma_heap/vidbuf_cached", "dma_heap/linux,cma")
_DISPLAY_DEVICES = ("dri/card*", "dri/renderD*")
# A capture from a Camera Module 3 takes 51 MB.
_LOW_CMA_MB = 64


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    text: str
    details: tuple[str, ...] = ()


def report() -> bool:
    """Print the findings as they come. False if any is a failure."""
    healthy = True
    for check in backend, numpy, libraries, permissions, cameras, memory, display, encoders:
        for verdict, text, details in check():
            healthy &= verdict != "FAIL"
            lines = [line for part in (text, *details) for line in textwrap.wrap(part, 100, break_on_hyphens=False)]
            print(f"{verdict:6}{check.__name__:13}" + f"\n{'':19}".join(lines), flush=True)
    return healthy


def backend() -> Iterator[Finding]:
    if edge.backend() != "numpy":
        yield Finding("ok", f"edge {edge.__version__} on {edge.backend()}")
    elif os.environ.get("EDGE_BACKEND"):
        yield Finding("note", "NumPy, which is slow, because EDGE_BACKEND says so. Unset it")
    elif importlib.util.find_spec("edge.core._native"):
        yield Finding("note", f"NumPy, which is slow, because this {platform.machine()} has neither NEON nor AVX2")
    else:
        fix = "Run 'sudo apt install gcc libc6-dev python3-dev', then install edge again"
        yield Finding("FAIL", "NumPy, which is slow, because the C extension was not built", (fix,))


def numpy() -> Iterator[Finding]:
    used, *hidden = [found.version for found in importlib.metadata.distributions(name="numpy")] or ["unknown"]
    if hidden and hidden[-1].split(".")[0] != used.split(".")[0] and importlib.util.find_spec("picamera2"):
        opencv = "" if _is_32_bit() else " opencv-python-headless"
        fix = f"Run 'pip install numpy=={hidden[-1]}{opencv}' in edge's environment"
        yield Finding("FAIL", f"{used} hides the system's {hidden[-1]}, which picamera2 was built for", (fix,))
    else:
        yield Finding("ok", used)


def libraries() -> Iterator[Finding]:
    working = []
    for module in _LIBRARIES:
        try:
            working.append(f"{module.split('.')[0]} {importlib.import_module(module).__version__}")
        except (ImportError, ValueError) as error:
            fix = f"Mend NumPy first if it is at fault; otherwise run {_reinstalling(module)}"
            yield Finding("FAIL", f"{module} does not load: {error}", (fix,))
    yield Finding("ok", ", ".join(working))


def _reinstalling(module: str) -> str:
    """PyPI has little for 32-bit ARM, and its av cannot drive a Pi's encoder."""
    package = _LIBRARIES[module]
    if module in _APT_PACKAGES and (_is_32_bit() or (module == "av" and _is_pi())):
        from_apt = f"'sudo apt install --reinstall {_APT_PACKAGES[module]}'"
        return f"{from_apt}, and 'pip uninstall {package}' in edge's environment"
    return f"'pip install --force-reinstall --no-deps {package}'"


def permissions() -> Iterator[Finding]:
    user, fine = getpass.getuser(), True
    for patterns in _DEVICES, _DISPLAY_DEVICES:
        devices = [path for pattern in patterns for path in sorted((ROOT / "dev").glob(pattern))]
        fixes = {_access_fix(path, user): path for path in devices[::-1] if not os.access(path, os.R_OK | os.W_OK)}
        for fix, path in fixes.items():
            fine = False
            yield Finding("FAIL" if patterns is _DEVICES else "note", f"{user} may not use {path}", (fix,))
    if fine:
        yield Finding("ok", f"{user} may use every camera and display device")


def _access_fix(path: Path, user: str) -> str:
    status = path.stat()
    if status.st_gid and status.st_mode & stat.S_IWGRP:
        return f"Run 'sudo usermod -aG {grp.getgrgid(status.st_gid).gr_name} {user}', then log in again"
    return 'It is for root alone: add a udev rule that gives it GROUP="video", MODE="0660"'


def cameras() -> Iterator[Finding]:
    found = []
    if importlib.util.find_spec("picamera2"):
        try:
            found = pi_cameras(with_modes=True)
        except CameraFault as fault:
            yield Finding("FAIL", f"picam {fault}")
    else:
        yield Finding("FAIL" if _is_pi() else "note", f"picam {picam_manager.MISSING}")
    found += v4l2_cameras()
    for camera in found:
        if camera.fault:
            yield Finding("FAIL", f"{camera.name} ({camera.model}) {camera.fault}")
        else:
            yield Finding("ok", f"{camera.name}: {camera.model}", camera.modes)
    if not found:
        yield Finding("FAIL", "none found; --source sim works without one", (f"Plug one in. {_cable_advice()}",))
    elif _is_pi() and not any(camera.name.startswith("picam") and not camera.usb for camera in found):
        yield Finding("note", "no Pi camera found", (_cable_advice(),))


def _cable_advice() -> str:
    """A Compute Module does not look for cameras by itself."""
    found_by = "" if "Compute Module" in _model() else "camera_auto_detect=1, or "
    return (
        "For a Pi camera: switch off, reseat both ends of the cable, and see that "
        f"/boot/firmware/config.txt has {found_by}the dtoverlay line of your module"
    )


def memory() -> Iterator[Finding]:
    board = BoardMemory.read(ROOT)
    if board.uses_cma:
        text = f"{board.cma_free} of {board.cma_total} MB of CMA is free"
        yield Finding("ok", text) if board.cma_free >= _LOW_CMA_MB else Finding("note", text, (board.advice,))


def display() -> Iterator[Finding]:
    try:
        yield Finding("ok", video_driver())
    except NoDisplayError as error:
        yield Finding("note", str(error), ("Only windows need one: 'edge serve' does not",))


def encoders() -> Iterator[Finding]:
    try:
        from edge.sinks.h264.codec import HARDWARE, SOFTWARE, working_encoders  # Its libraries may be the broken ones.
    except (ImportError, ValueError):
        return
    working, fix = working_encoders(), (f"Run {_reinstalling('av')}",)
    if not working:
        yield Finding("FAIL", "no H.264 encoder works", fix)
    elif SOFTWARE not in working:
        yield Finding("note", f"{HARDWARE} alone, so nothing beyond 1080p at 30 frames a second can be encoded", fix)
    elif HARDWARE not in working and (ROOT / "sys/module/bcm2835_codec").exists():
        advice = "Run sudo usermod -aG video $USER and log in again. If that is done, the service's log has the cause"
        yield Finding("note", f"{SOFTWARE} alone, although this Pi has a hardware encoder", (advice,))
    else:
        yield Finding("ok", ", ".join(working))


def _is_pi() -> bool:
    return "Raspberry Pi" in _model()


def _is_32_bit() -> bool:
    return sys.maxsize < 2**32


def _model() -> str:
    return system_text(ROOT / "proc/device-tree/model")
