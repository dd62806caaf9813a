"""libcamera's tuning files: the one that the user names, its gamma, and the controls that it leaves without effect."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edge.frames.gamma import PI_GAMMA, GammaCurve
from edge.options.source import WHITE_BALANCES
from edge.sources.camera.faults import CameraFault
from edge.sources.camera.messages import Caveat

Algorithms = dict[str, dict[str, Any]]

_TARGETS = {"VC4": "bcm2835", "PISP": "pisp"}
_BOARDS = {"bcm2835": "a Pi 4 or older", "pisp": "a Pi 5"}
# The algorithms of which a control needs one.
_NEEDS = {"white_balance": {"awb"}, "focus": {"af"}, "isp_sharpness": {"sharpen"}, "isp_denoise": {"sdn", "denoise"}}
_PI_5_DENOISE = "a Pi 5 has one strength of it: high is the same as fast, and minimal only leaves colour noise in"


class TuningFile(NamedTuple):
    name: str
    content: dict[str, Any]
    path: str | None
    """None for one of libcamera's own."""

    def problem(self, platform: str) -> str | None:
        """Given a wrong file, libcamera only sees no camera."""
        target, wanted = str(self.content.get("target", "bcm2835")), _TARGETS[platform]
        if target == wanted:
            return None
        return f"needs a tuning file for {_BOARDS[wanted]}, and {self.name} is for {_BOARDS.get(target, target)}"


def named_tuning(picamera2: Any, name: str | None) -> TuningFile | None:
    """From a path, or one of libcamera's own by its name. picamera2 would drop libcamera's variable for it."""
    name = name or os.environ.get("LIBCAMERA_RPI_TUNING_FILE")
    if not name:
        return None
    try:
        path = Path(name).expanduser().absolute()
        is_path = "/" in name or path.exists()
        content = json.loads(path.read_bytes()) if is_path else picamera2.load_tuning_file(name)
    except (FileNotFoundError, RuntimeError):
        hint = "Give a path, or the name of one in /usr/share/libcamera/ipa/rpi, such as imx219_noir.json"
        raise CameraFault(f"cannot find the tuning file {name}. {hint}") from None
    except OSError as error:
        raise CameraFault(f"cannot read the tuning file {name}: {error.strerror}") from None
    except ValueError as error:
        raise CameraFault(f"cannot read the tuning file {name}, which is not JSON: {error}") from None
    if not isinstance(content, dict):
        raise CameraFault(f"cannot use {name}, which is not one of libcamera's tuning files")
    return TuningFile(name, content, str(path) if is_path else None)


def algorithms_in_use(camera: Any, tuning: TuningFile | None, *, is_mono: bool) -> Algorithms:
    """Empty if they cannot be told."""
    own = f"{camera.camera_properties['Model']}{'_mono' * is_mono}.json"
    with contextlib.suppress(Exception):  # libcamera may have its files where picamera2 does not look.
        return _algorithms(tuning.content if tuning else camera.load_tuning_file(own))
    return {}


def gamma_curve(algorithms: Algorithms) -> GammaCurve:
    return GammaCurve.from_numbers(algorithms.get("contrast", {}).get("gamma_curve")) or PI_GAMMA


def caveats(camera: Any, algorithms: Algorithms) -> Iterator[Caveat]:
    """libcamera offers the same controls whatever the board and the tuning, and ignores some without a word."""
    model = camera.camera_properties["Model"]
    for control, needed in _NEEDS.items():
        if algorithms and not needed & algorithms.keys():
            yield Caveat(control, None, "it has no effect with this camera's tuning file")
    balance = algorithms.get("awb", {"bayes": "noir" not in model, "modes": WHITE_BALANCES})
    # Without its Bayesian method, as for a camera with no infrared filter, it takes the scene for grey.
    presets = balance.get("modes", ()) if balance.get("bayes", True) else ()
    if idle := tuple(name for name in WHITE_BALANCES if name not in presets):
        yield Caveat(
            "white_balance", idle, "this preset has no effect with this camera's tuning; give gains, as RED,BLUE"
        )
    if camera.platform.name == "PISP":
        yield Caveat("isp_denoise", ("minimal", "high"), _PI_5_DENOISE)


def _algorithms(tuning: dict[str, Any]) -> Algorithms:
    """By the last part of their names. A file of version 1 has them at its top, and a later one in a list."""
    return {
        name.rpartition(".")[2]: settings
        for entry in tuning.get("algorithms", [tuning])
        for name, settings in entry.items()
        if name.startswith("rpi.") and settings.get("enabled", True)
    }
