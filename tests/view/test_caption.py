import logging

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import edge
from edge.errors import InputError
from edge.frames.frame import Frame
from edge.options.view import ViewOptions
from edge.view.overlays import lettering
from edge.view.overlays.lettering import Lettering
from tests.view.letters import says

AWKWARD = "\"a\" 'b' <i>&amp; ../x 5% %s %Y {0} \\n $(y)"


def drawn(size=(640, 360), level=128, **options):
    grey = Frame.from_array(np.full(size[::-1], level, np.uint8), timestamp_ns=1)
    return edge.View(scale=1, method="nearest", **options)(grey).to_array()


@pytest.mark.parametrize("text", [AWKWARD, "none", "None", "0", "25 µm at 37 °C"])
def test_a_caption_stays_as_it_was_typed(text):
    assert ViewOptions().updated({"caption": text}).caption == text
    assert says(drawn(caption=text)[:40], text, 14)


def test_an_empty_one_is_no_caption():
    for empty in "", " \n", None:
        assert not ViewOptions(caption="old").updated({"caption": empty}).marks


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("a\nb", "U\\+000A"),
        ("a\x1b[2J", "U\\+001B"),
        ("a\u2028b", "U\\+2028"),
        ("a\u202eb", "U\\+202E"),
        ("a\udcffb", "UTF-8"),
        ("x" * 121, "at most 120 characters"),
        (["a"], "not text"),
    ],
)
def test_what_is_no_line_of_text_is_refused(value, reason):
    with pytest.raises(InputError, match=f"caption: .*{reason}"):
        ViewOptions().updated({"caption": value})


def test_other_scripts_are_drawn_as_the_font_has_them():
    try:
        font = ImageFont.truetype("DejaVuSans.ttf", 24)
    except OSError:
        pytest.skip("needs fonts-dejavu-core")
    text = "Émile × Клетка λ"
    mask = Lettering(text.replace("É", "E\u0301")).mask(text, 30)
    expected = Image.new("L", mask.shape[::-1])
    ImageDraw.Draw(expected).text((0, 23), text, 255, font, anchor="ls")
    assert mask.any() and (mask == np.asarray(expected)).all()


def test_a_character_that_no_font_has_is_spelled_out(monkeypatch, caplog):
    monkeypatch.setattr(lettering, "_USUAL", lettering._Face("no such font"))
    monkeypatch.setattr(lettering, "_search", lambda letter: None)
    with caplog.at_level(logging.WARNING):
        assert says(drawn(caption="5 µm 细\u200d"), "5 µm [U+7EC6]", 14)
    assert "no font has [U+7EC6]" in caplog.text


@pytest.mark.parametrize("size", [(320, 240), (240, 320), (1280, 720)])
def test_a_long_one_keeps_clear_of_the_other_marks(size):
    text, marks = "A long caption, which takes several lines in a small picture. " * 2, {"range": (0, 255)}
    plain = drawn(size, **marks)
    marks |= {"timestamp": True, "crosshair": True, "legend": True, "pixel_size": "1mm"}
    marked, both = drawn(size, **marks), drawn(size, caption=text[:120], **marks)
    assert (marked != both).any() and not ((marked != plain) & (marked != both)).any()


def test_one_that_cannot_fit_is_cut_visibly_and_with_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        picture = drawn((96, 40), caption="Words " * 20)
    assert any(says(picture, f"{'Words Words Words'[:length]}...", 10) for length in range(5, 18))
    assert "too small" in caplog.text
    assert drawn((2, 2), caption="Words").shape == (2, 2)
