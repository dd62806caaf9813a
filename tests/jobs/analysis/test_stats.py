import json

import numpy as np
import pytest
from PIL import Image

from edge.jobs.analysis.levels import ChannelStatistics, draw_histogram
from tests.support import photograph, run_edge


def figures(samples):
    return {"min": samples.min(), "max": samples.max(), "mean": pytest.approx(samples.mean())}


def bar_heights(chart):
    return (chart[..., 0] == 0).sum(axis=0)


def test_each_channel_of_a_region_is_measured_and_drawn(reported, tmp_path):
    Image.fromarray(photograph()).save(tmp_path / "in.png")
    result = reported("stats", "in.png", "--roi", "75,30,65,50", "--histogram", "out.png")
    red, green, blue = np.moveaxis(photograph()[30:80, 75:140], 2, 0)
    channels = {"red": figures(red), "green": figures(green), "blue": figures(blue)}
    assert result == {"size": [65, 50], "bits": 8, "channels": channels}
    drawn = np.asarray(Image.open(tmp_path / "out.png")).astype(int)
    assert ((drawn - drawn.mean(axis=2, keepdims=True) > 40).sum(axis=(0, 1)) > 1000).all()


def test_a_deep_frame_from_a_pipe_keeps_its_values():
    thermal = np.random.default_rng(0).integers(29000, 31000, (24, 32)).astype("<u2")
    result = json.loads(run_edge("stats", "-", "--raw", "32x24:gray16", "--json", stdin=thermal.tobytes()).stdout)
    assert (result["bits"], result["channels"]) == (16, {"gray": figures(thermal)})


def test_a_video_is_measured_by_its_first_frame_in_its_own_planes():
    frames = b"".join(b"FRAME\n" + bytes([luma] * 16 + [90] * 4 + [200] * 4) for luma in (50, 60))
    result = run_edge("stats", "-", stdin=b"YUV4MPEG2 W4 H4 F25:1 C420jpeg\n" + frames)
    rows = [line.replace("|", " ").split() for line in result.stdout.decode().splitlines()[-3:]]
    assert rows == [["y", "50", "50", "50.00"], ["u", "90", "90", "90.00"], ["v", "200", "200", "200.00"]]
    assert "first frame" in result.stderr


def test_bars_are_as_tall_as_numpy_counts():
    image = photograph("camera", grey=True)
    counts, _ = np.histogram(image, 256, (0, 256))
    chart = draw_histogram(ChannelStatistics.of(image).counts, (0, 255), (256, 100), (0, 0, 0))
    assert np.array_equal(bar_heights(chart), np.ceil(100 * counts / counts.max()))


def test_a_deep_histogram_spans_only_the_levels_in_use():
    levels = ChannelStatistics.of(np.array([[30000, 30000, 30003]], np.uint16))
    chart = draw_histogram(levels.counts, levels.span, (8, 10), (0, 0, 0))
    assert bar_heights(chart).tolist() == [10, 10, 0, 0, 0, 0, 5, 5]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--roi", "500,0,65,50"], "does not fit"), (["--histogram", "in.png"], "input"), (["--histogram", "a.x"], ".x")],
)
def test_bad_requests_are_refused_and_change_nothing(flags, cause, edge, tmp_path):
    Image.fromarray(photograph()).save(tmp_path / "in.png")
    assert cause in edge("stats", "in.png", *flags, status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["in.png"]
    assert np.array_equal(Image.open(tmp_path / "in.png"), photograph())
