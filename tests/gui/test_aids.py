"""The aids to focusing and measuring, in a real window that a pipe feeds."""

import contextlib
import subprocess
import threading
import time

import cv2
import numpy as np
import pytest
from PIL import Image

import edge
from edge.gui.cards import ACCENT, label, table
from edge.gui.preview.gauges import CLIPPED, IN_FOCUS
from tests.gui.conftest import matches, shows
from tests.support import photograph, wait_until
from tests.view.thermal import centikelvin, disc

SLIDE = np.ascontiguousarray(photograph("camera", grey=True)[100:340, 150:470]).clip(20, 230)
TEXT = 13
"""The height of the cards' letters in a window of 640x480."""


@contextlib.contextmanager
def filmed(desktop, scene, *flags, **options):
    """A window of 640x480 on `window.scene`, which may be replaced."""
    with desktop.open("preview", "--source", "-", *flags, stdin=subprocess.PIPE, **options) as window:
        window.scene, done = scene, threading.Event()

        def film():
            while not done.wait(0.2):
                window.process.stdin.write(window.scene.tobytes())
                window.process.stdin.flush()

        (camera := threading.Thread(target=film)).start()
        try:
            window.wait_for(lambda shot: (shot > 180).mean() > 0.1, "the first frame, which sizes the window")
            window.resize(640, 480)
            window.wait_for(lambda shot: shot.shape == (480, 640, 3))
            yield window
        finally:
            done.set()
            camera.join()


def colored(shot, color):
    return np.abs(shot.astype(int) - color).max(axis=2) < 33


def reading(text, color=(240, 242, 245)):
    return lambda shot: shows(shot, label(text, TEXT * 5 // 4, color))


def picture(scene, **options):
    shown = edge.View(size="640x480", method="nearest", **options)(scene)
    return np.dstack([shown] * 3) if shown.ndim == 2 else shown


def above_messages(expected):
    return lambda shot: matches(shot[:400], expected[:400])


def test_focusing(desktop):
    def bar(color):
        return lambda shot: colored(shot[14:15, :230], color).sum()

    with filmed(desktop, SLIDE, "--raw", "320x240:gray", "--method", "nearest", "--no-overlay") as window:
        window.press("b")
        window.wait_for(lambda shot: 60 < bar(ACCENT)(shot) < 140, "an amber bar with room to grow")
        blurred = cv2.GaussianBlur(SLIDE, (0, 0), 2)

        def turn_through_focus():
            for window.scene in blurred, SLIDE, blurred:
                time.sleep(1)  # Five frames.
            window.scene = SLIDE
            time.sleep(0.5)
            return bar(IN_FOCUS)(window.wait_for(lambda _: True))

        peak = wait_until(turn_through_focus, what="a green bar")
        window.scene = blurred
        shot = window.wait_for(lambda shot: 10 < bar(ACCENT)(shot) < peak * 0.6, "a short, amber bar")
        assert np.flatnonzero(colored(shot[14:15, :230], (240, 242, 245)))[0] == 12 + peak > 130
        window.scene = SLIDE
        window.wait_for(lambda shot: bar(IN_FOCUS)(shot) == peak, "a green bar again")
        window.press("shift+b")
        window.wait_for(lambda shot: bar(ACCENT)(shot) > 60, "the peak to be forgotten")

        window.scene = square = np.pad(np.full((80, 100), 200, np.uint8), ((80, 80), (110, 110)), constant_values=60)
        window.press("b", "k")
        window.wait_for(above_messages(picture(square, peaking=True)), "peaking")
        window.press("k", "j")
        window.wait_for(above_messages(picture(square, crosshair=True)), "the crosshair")
        window.press("j", "o")
        shot = window.wait_for(lambda shot: shot[8, 8].max() < 40, "the histogram")
        assert not colored(shot, CLIPPED).any()
        window.scene = np.where(square > 100, 255, square).astype(np.uint8)
        window.wait_for(lambda shot: colored(shot[:80, :160], CLIPPED).sum() > 500, "a warning of clipping")


def test_the_ruler_the_locator_and_a_calibrated_snapshot(desktop, tmp_path):
    def ruler_spans(*box):
        def met(shot):
            rows, columns = np.nonzero((shot == ACCENT).all(axis=2))
            return rows.size and (columns.min(), rows.min(), columns.max(), rows.max()) == pytest.approx(box, abs=1)

        return met

    # One file serves both commands, and a flag wins over it.
    (tmp_path / "edge.toml").write_text(
        'raw = "320x240:gray"\npixel_size = "0.5um"\nport = 81\nzoom = 8\nrecord = "r"\n'
    )
    flags = "--config", "edge.toml", "--zoom", 1, "--method", "nearest", "--no-overlay"
    with filmed(desktop, SLIDE, *flags, cwd=tmp_path) as window:
        window.wait_for(above_messages(picture(SLIDE)))
        window.press("u")
        window.click(260, 200)
        window.point(320, 280)
        window.wait_for(reading("25 µm", ACCENT), "the ruler to follow the pointer")
        window.click(340, 200)
        window.process.wait_for_log("ruler: 20 µm")
        window.drag(40, 0)
        window.process.wait_for_log("ruler: 30 µm")
        window.wait_for(ruler_spans(260, 194, 380, 206))
        window.press("plus", "plus")
        window.wait_for(ruler_spans(200, 155, 440, 167), "the ends to zoom with the picture")
        window.point(300, 300)
        window.drag(-50, 20)
        window.wait_for(ruler_spans(150, 175, 390, 187), "a drag to pan")
        window.press("s", "r", "t")
        assert reading("30 µm", ACCENT)(window.wait_for(ruler_spans(343, 195, 355, 285), "the ends to turn"))

        window.press("u", "shift+t", "plus", "plus", "i")
        whole = cv2.resize(SLIDE, (116, 88), interpolation=cv2.INTER_AREA)
        window.wait_for(
            lambda shot: np.corrcoef(shot[-94:-6, -122:-6, 2][2:18].ravel(), whole[2:18].ravel())[0, 1] > 0.8,
            "a thumbnail",
        )
        window.wait_for(lambda shot: shows(shot, table((("view", "80 x 60 µm, zoom 2x"),), TEXT)), "the field")
        window.process.wait_for_log("saved")
    (saved,) = tmp_path.glob("edge-*.png")
    assert Image.open(saved).info["dpi"] == pytest.approx((25400 * 8, 25400 * 8))
    assert not (tmp_path / "r").exists()


@pytest.mark.parametrize(
    ("scene", "format", "unit"),
    [(disc(), "grayf32le", "celsius"), (centikelvin(disc((160, 120))), "gray16", "centikelvin")],
)
def test_temperatures(desktop, scene, format, unit):
    def toned(**options):
        expected = picture(scene, temperature=unit, legend=True, **options)
        window.wait_for(above_messages(expected), str(options))

    flags = "--raw", f"{scene.shape[1]}x{scene.shape[0]}:{format}", "--temperature", unit, "--method", "nearest"
    with filmed(desktop, scene, *flags) as window:
        # The two sides of the disc's edge.
        window.point(200, 240)
        window.wait_for(reading("35.0 °C"))
        window.point(199, 240)
        window.wait_for(reading("-5.0 °C"))
        window.press("i", "z", "z")
        toned(colormap="iron")
        window.press("Prior")
        toned(colormap="iron", range=(-1, 39))
        window.press("shift+Prior", "shift+z")
        toned(colormap="black-hot", range=(-6, 44))
        window.press("Return")
        toned(colormap="black-hot")
        window.press("Return")
        window.wait_for(lambda shot: shows(shot, label("range locked: -5.0 to 35.0 °C", TEXT)))
        window.scene = scene = scene + 4
        toned(colormap="black-hot", range=(-5, 35))


def test_a_stack_shows_its_progress_cancels_and_saves(desktop, tmp_path):
    with filmed(desktop, SLIDE, "--raw", "320x240:gray", "--snapshots", tmp_path) as window:
        window.press("shift+s")
        window.wait_for(
            lambda shot: (np.ptp(shot[8:24, 440:], axis=2) > 80).sum() > 100, "coloured letters on the grey"
        )
        window.press("Escape")
        window.wait_for(lambda shot: shows(shot, label("stack cancelled", TEXT)))
        window.press("shift+s")
        window.process.wait_for_log("used 16 of 16 frames")
    (saved,) = tmp_path.iterdir()
    assert edge.psnr(np.asarray(Image.open(saved).convert("L")), edge.resize(SLIDE, 2)) > 40
