import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.support import photograph


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """A folder with the files that examples name: photo.jpg, photo.png, photos/ and clip.mp4."""
    folder = tmp_path_factory.mktemp("samples")
    photo = Image.fromarray(np.pad(photograph()[:480], [(0, 0), (0, 128), (0, 0)], mode="symmetric"))
    photo.save(folder / "photo.jpg")
    photo.save(folder / "photo.png")
    (folder / "photos").mkdir()
    for name in ("chelsea", "coins"):
        Image.fromarray(photograph(name)[:240, :320]).save(folder / "photos" / f"{name}.png")
    command = (
        "ffmpeg -v error -f lavfi -i testsrc2=size=320x240:rate=25:duration=0.4 -f lavfi -i sine=duration=0.4"
        " -c:v libx264 -pix_fmt yuv420p -vf setparams=range=tv:colorspace=bt709:color_primaries=bt709:color_trc=bt709"
    )
    subprocess.run([*command.split(), folder / "clip.mp4"], check=True)
    return folder
