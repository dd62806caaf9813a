import itertools
import random

import pytest

from edge.live.costs import Algorithm, Workload
from edge.live.governor import Conditions, Governor, ladder

WHOLE, ZOOMED = Workload(960 * 540, 1920 * 1080), Workload(240 * 135, 1920 * 1080)
DOUBLED = Workload(576 * 324, 1152 * 648)
# Milliseconds for the whole view and for the zoomed one, as timed on a desktop. The governor's model differs.
TIMES = {
    "fine, merged": (24.5, 9.8),
    "fine": (13.1, 5.9),
    "sharp, merged": (11.2, 7.5),
    "sharp": (1.7, 3.0),
    "bicubic": (1.0, 0.9),
    "bilinear": (0.6, 0.6),
}


class Machine:
    """Runs a governor on a pretend clock, with a camera at 30 frames a second and times that vary by a fifth."""

    def __init__(self, method="auto", merge="auto"):
        self.governor, self.now, self.options = Governor(), 0.0, (method, merge)
        self._random, self._unencoded = random.Random(0), 0

    def run(self, seconds, slowness=0.3, workload=WHOLE, views=1, starving=(), times=TIMES):
        """The algorithm of each frame. The encoders lose frames beside the algorithms in `starving`."""
        algorithms, end = [], self.now + seconds
        while self.now < end:
            conditions = Conditions(30, views, self._unencoded)
            algorithms.append(str(self.governor.choose(ladder(*self.options, workload), workload, conditions)))
            taken = times[algorithms[-1]][workload is ZOOMED] * slowness * self._random.uniform(0.8, 1.2) / 1000
            self.now += max(taken, 1 / 30)
            self._unencoded += algorithms[-1] in starving
            self.governor.observe(taken, self.now)
        return algorithms


def run_whole_frames(seconds, scaling, encoding, *, resizes=True, cores=1, workload=DOUBLED):
    """`scaling` and `encoding` are the seconds that merged fine and the encoder take at the full size."""
    governor, noise, steps = Governor(), random.Random(0), []
    pace, per_pixel = scaling / workload.cost(Algorithm("fine", True)), encoding / workload.output_pixels
    for frame in range(30 * seconds):
        conditions = Conditions(30, cores=cores, encoding=per_pixel * noise.uniform(0.95, 1.05))
        steps.append(governor.choose(ladder("auto", "auto", workload, resizes=resizes), workload, conditions))
        governor.observe(pace * workload.cost(steps[-1]) * noise.uniform(0.8, 1.2), frame / 30)
    return steps, governor


def changes(algorithms):
    return len(list(itertools.groupby(algorithms))) - 1


@pytest.mark.parametrize(
    ("slowness", "merge", "algorithm"),
    [
        (0.3, "auto", "fine, merged"),
        (0.5, "off", "fine"),
        (0.8, "auto", "sharp, merged"),
        (1.5, "off", "sharp"),
        (10, "auto", "sharp"),
        (10, "on", "sharp, merged"),
        (25, "auto", "bicubic"),
        (45, "auto", "bilinear"),
    ],
)
def test_it_soon_settles_on_the_best_chain_that_fits(slowness, merge, algorithm):
    machine = Machine(merge=merge)
    machine.run(5, slowness)
    assert set(machine.run(60, slowness)) == {algorithm}


@pytest.mark.parametrize("slowness", [4, 12, 80])
def test_with_the_processor_taken_it_steps_down_within_two_seconds_and_later_comes_up(slowness):
    machine = Machine()
    machine.run(15)
    machine.run(2, slowness)
    assert machine.governor.algorithm == Algorithm("bilinear" if slowness == 80 else "sharp")
    machine.run(10, slowness)
    assert machine.run(4)[-1] == "fine, merged"


@pytest.mark.parametrize("slowness", [0.3 * 1.25**power for power in range(24)])
def test_no_speed_of_machine_makes_it_hunt(slowness):
    machine = Machine()
    machine.run(20, slowness)
    assert changes(machine.run(120, slowness)) <= 2


def test_a_chain_that_is_far_dearer_than_predicted_is_tried_ever_more_rarely():
    machine, times = Machine(), TIMES | {"fine, merged": (150, 9)}
    machine.run(200, times=times)
    assert changes(machine.run(900, times=times)) <= 6


def test_a_zoom_outwards_steps_down_before_the_first_slow_frame_and_a_zoom_inwards_comes_up():
    machine = Machine()
    assert machine.run(5, 0.9, ZOOMED)[-1] == "fine, merged"
    assert "fine, merged" not in machine.run(3, 0.9)
    assert machine.run(1.5, 0.9, ZOOMED)[-1] == "fine, merged"


def test_it_leaves_room_for_the_encoders_and_for_other_views():
    assert Machine().run(8, starving=["fine, merged"])[-1] == "sharp, merged"
    assert Machine().run(8, starving=list(TIMES))[-1] == "sharp"
    assert Machine().run(10, views=3)[-1] == "sharp, merged"


def test_a_hiccup_changes_nothing():
    machine = Machine()
    machine.run(3)
    assert set(machine.run(0.1, 10) + machine.run(3)) == {"fine, merged"}


@pytest.mark.parametrize(("method", "algorithm", "slowness"), [("sharp", "sharp", 40), ("auto", "bilinear", 200)])
def test_it_says_when_nothing_allowed_holds_the_rate(method, algorithm, slowness):
    machine = Machine(method)
    assert machine.run(5, slowness)[-1] == algorithm and machine.governor.too_slow
    machine.run(2, 10)
    assert not machine.governor.too_slow


def test_fine_is_not_claimed_where_nothing_is_enlarged():
    assert ladder("auto", "off", Workload(100, 100))[0] == Algorithm("sharp")


@pytest.mark.parametrize(
    ("size", "copied", "merged", "algorithms"),
    [((1920, 1080), 0.72, 17.9, {"sharp"}), ((640, 480), 0.49, 4.3, {"sharp", "sharp, merged"})],
)
def test_a_quick_copy_promises_no_quick_merge(size, copied, merged, algorithms):
    workload, times = Workload(size[0] * size[1], size[0] * size[1]), {"sharp": [copied], "sharp, merged": [merged]}
    assert set(Machine().run(30, slowness=1, workload=workload, times=times)) == algorithms


@pytest.mark.parametrize(
    ("scaling", "encoding", "step"),
    [
        (0.008, 0.008, ("fine", True, 1)),
        (0.016, 0.012, ("sharp", True, 1)),
        (0.016, 0.024, ("sharp", True, 0.75)),
        (0.016, 0.045, ("sharp", True, 0.5)),
        (0.100, 0.012, ("sharp", False, 1)),
        (0.100, 0.060, ("sharp", False, 0.5)),
    ],
)
def test_it_counts_the_encoder_and_gives_up_size_before_merging(scaling, encoding, step):
    steps, governor = run_whole_frames(30, scaling, encoding)
    assert set(steps[300:]) == {step} and not governor.too_slow


def test_a_view_of_a_fixed_size_gives_up_merging_for_its_encoder_but_not_sharp():
    assert run_whole_frames(10, 0.016, 0.024, resizes=False)[0][-1] == Algorithm("sharp")
    assert run_whole_frames(10, 0.016, 0.024, resizes=False, cores=4)[0][-1] == Algorithm("fine", True)
    steps, governor = run_whole_frames(10, 0.016, 0.050, resizes=False)
    assert steps[-1] == Algorithm("sharp") and governor.too_slow


def test_merging_is_not_bought_with_real_detail():
    sizes = [
        step.share for step in ladder("auto", "auto", Workload(1920 * 1080, 1920 * 1080), resizes=True) if step.merged
    ]
    assert sizes == [1, 0.75]


@pytest.mark.parametrize("encoding", [0.004 * 1.3**power for power in range(14)])
@pytest.mark.parametrize("scaling", [0.01, 0.03, 0.09])
def test_no_encoder_makes_it_hunt_for_a_size(scaling, encoding):
    assert changes(run_whole_frames(40, scaling, encoding)[0][300:]) <= 1
