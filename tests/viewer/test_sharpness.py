import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from edge.frames.frame import Frame
from edge.options.scaling import ScaleOptions
from edge.viewer.sharpness import SharpnessMeter
from tests.support import photograph


@pytest.mark.parametrize(("dtype", "slope"), [(np.uint8, 1), (np.uint16, 250)])
def test_a_ramp_measures_its_slope(dtype, slope):
    ramp = np.tile(np.arange(250, dtype=dtype) * slope, (20, 1))
    assert SharpnessMeter().measure(Frame.from_array(ramp), ScaleOptions()) == pytest.approx(slope, rel=0.01)


def test_it_peaks_in_focus_and_remembers_the_peak():
    meter, photo = SharpnessMeter(), photograph(grey=True)
    sweep = [meter.measure(Frame.from_array(gaussian_filter(photo, blur)), ScaleOptions()) for blur in (4, 1, 0, 2)]
    assert sweep[0] < sweep[3] < sweep[1] < sweep[2] == meter.best


def test_only_the_pixels_in_view_count():
    image = np.zeros((64, 64), np.uint8)
    image[:32, :32] = photograph(grey=True)[:32, :32]
    meter, frame = SharpnessMeter(), Frame.from_array(image)
    assert meter.measure(frame, ScaleOptions(rotate=90, zoom=2, center=(1, 0))) > 1
    assert meter.measure(frame, ScaleOptions(rotate=90, zoom=2, center=(0, 0))) == meter.best == 0


def test_of_a_very_large_view_the_middle_is_measured():
    photo, meter = photograph(grey=True), SharpnessMeter()
    middle = np.tile(photo, (1, 2))[:100, :960]
    large = Frame.from_array(np.pad(middle, ((50, 50), (480, 480))))
    assert meter.measure(large, ScaleOptions()) == meter.measure(Frame.from_array(middle), ScaleOptions())
