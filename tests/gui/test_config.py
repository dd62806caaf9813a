"""`edge preview --config`. test_aids.py has it in a window."""

import argparse

import pytest

from edge.cli import preview
from edge.gui.preview.running import is_pinned
from tests.support import ROOT, run_edge


@pytest.fixture
def started(tmp_path, monkeypatch):
    def start(text, *flags):
        (tmp_path / "edge.toml").write_text(text)
        calls, parser = [], argparse.ArgumentParser()
        monkeypatch.setattr(
            preview, "run_preview", lambda settings, state, given: calls.append((settings, is_pinned(given)))
        )
        preview.configure(parser)
        preview.run(parser.parse_args(["--config", str(tmp_path / "edge.toml"), *flags]))
        return calls[0]

    return start


def test_the_installed_file_starts_the_kiosk_on_the_camera(started):
    settings, pinned = started((ROOT / "firmware_config/edge.toml").read_text())
    assert (settings.source.source, settings.view.method, pinned) == ("picam", "auto", False)


def test_flags_win_and_the_services_own_keys_are_passed_over(started):
    text = 'size = "640x480"\ngain = 4\nmethod = "bicubic"\nhost = "0.0.0.0"\npassword_file = "absent"\n'
    settings, pinned = started(text, "--scale", "3")
    assert (settings.view.size, settings.view.scale, pinned) == (None, (3, 3), True)
    assert (settings.controls.gain, settings.view.method) == (4, "bicubic")


def test_a_default_that_the_file_states_counts_as_asked_for(started):
    assert started("Scale = 2")[1]
    assert started('temperature = "celsius"\n#legend = false')[0].view.legend
    assert not started('temperature = "celsius"\n"legend" = false')[0].view.legend
    assert not started('temperature = "celsius"', "--no-legend")[0].view.legend


def test_a_wrong_file_is_named(tmp_path):
    (tmp_path / "edge.toml").write_text("zom = 2\n")
    result = run_edge("preview", "--config", tmp_path / "edge.toml", status=2)
    assert "edge.toml: unknown setting 'zom'" in result.stderr
