import pytest

from edge.options.marks import MarkOptions

SPELLINGS = {
    0.65: [
        "0,65",
        ".65 µm",
        "650 NM",
        "0.65\xa0\xa0µm / px",
        "0.65 microns per pixel",
        "6.5e-7 m",
        "0,650 µ",
    ],
    1000: ["1mm", " 1 mm. ", "1 millimetre", "0.1 centimeters", "1e3", "+1000"],
    12700: ["0.5 in", "0,5 inches"],
}


def read(text):
    return MarkOptions().updated({"pixel_size": text}).pixel_size


@pytest.mark.parametrize(("micrometres", "texts"), SPELLINGS.items())
def test_a_length_is_read_as_people_write_it(micrometres, texts):
    assert [read(text) for text in texts] == pytest.approx([micrometres] * len(texts))


@pytest.mark.parametrize("text", ["1,250", "+1,250 mm", "1 250", "1.250,5", "5 ms", "5 px", "0", "-1mm", "mm", "1e"])
def test_what_is_no_length_or_could_be_two_is_refused(text):
    with pytest.raises(ValueError, match=r"is not a length|may mean"):
        read(text)
