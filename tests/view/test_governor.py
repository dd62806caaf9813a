from edge.view.governor import Governor


class Machine:
    """Runs a governor on a pretend clock, at 30 frames a second."""

    def __init__(self, adapt=True):
        self.governor, self.now, self.adapt = Governor(), 0.0, adapt

    def run(self, seconds, work="first", **loads):
        """The method of each frame, given each method's load."""
        methods = []
        for _ in range(round(seconds * 30)):
            methods.append(self.governor.method)
            self.now += 1 / 30
            self.governor.observe(loads[methods[-1]], self.now, work, adapt=self.adapt)
        return methods


def test_a_fixed_method_is_kept_and_reported():
    machine = Machine(adapt=False)
    assert set(machine.run(3, sharp=1.5)) == {"sharp"}
    assert machine.governor.too_slow
    machine.run(3, sharp=0.5)
    assert not machine.governor.too_slow


def test_auto_steps_down_as_far_as_it_must_and_back_up():
    machine = Machine()
    assert machine.run(5, sharp=3, bicubic=1.5, bilinear=0.7)[-1] == "bilinear"
    assert not machine.governor.too_slow
    assert machine.run(10, sharp=0.9, bicubic=0.4, bilinear=0.2)[-1] == "sharp"


def test_auto_says_so_when_the_cheapest_is_too_slow():
    machine = Machine()
    machine.run(5, sharp=9, bicubic=4, bilinear=2)
    assert machine.governor.too_slow


def test_a_hiccup_changes_nothing():
    machine = Machine()
    assert set(machine.run(0.1, sharp=50) + machine.run(3, sharp=0.5)) == {"sharp"}


def test_failed_climbs_become_rare_until_the_work_changes():
    machine = Machine()
    machine.run(300, sharp=1.3, bicubic=0.4)
    assert machine.run(240, sharp=1.3, bicubic=0.4).count("sharp") < 0.01 * 240 * 30
    assert machine.run(2, "smaller window", sharp=0.6, bicubic=0.2)[-1] == "sharp"
