"""Folders, and the names that people give files."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.jobs.peers import NEAREST, difference, doubled, files_here, make_clip, noise, tracks
from tests.support import photograph, run_edge

NAMES = ["two words", "写真 фото", "100%d %s", "12:30:00", "pipe:1", "-dash", os.fsdecode(b"caf\xe9"), "n" * 240]


@pytest.fixture
def folder():
    Path("in/inner").mkdir(parents=True)
    for level, name in enumerate(["a1.png", "A2.BMP", "a10.png", "b"]):
        Image.new("L", (4, 2), level).save(f"in/{name}", "BMP" if "BMP" in name else "PNG")
    for stray in ("Thumbs.db", "notes.txt", "._a1.png"):
        Path("in", stray).write_text("BM is no bitmap")
    os.mkfifo("in/fifo.png")


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_names(edge, name):
    image = noise(3, 4, 3, dtype=np.uint16)
    Path(f"{name}.PPM").write_bytes(b"P6 4 3 65535\n" + image.astype(">u2").tobytes())
    edge("scale", *NEAREST, "--", f"{name}.PPM", f"{name}2.PPM")
    assert Path(f"{name}2.PPM").read_bytes().endswith(doubled(image).astype(">u2").tobytes())
    make_clip("in.mp4")
    Path("in.mp4").rename(f"{name}.MP4")
    edge("scale", "--", f"{name}.MP4", f"{name}2.MP4")
    assert tracks(Path(f"{name}2.MP4").rename("out.mp4"))[0]["width"] == 128


def test_folder_to_folder(edge, folder):
    assert "skipped fifo.png, notes.txt, Thumbs.db" in edge("scale", "in", "out/large")
    results = {path.name: np.asarray(Image.open(path)).tolist() for path in Path("out/large").iterdir()}
    assert results == {name: [[level] * 8] * 4 for level, name in enumerate(["a1.png", "A2.BMP", "a10.png", "b.png"])}


def test_folder_to_stream_is_in_natural_order(edge, folder):
    edge("scale", "in", "out.gray")
    assert np.fromfile("out.gray", np.uint8)[::32].tolist() == [0, 1, 2, 3]
    edge("scale", "in", "out.mp4", "--fps", "12,5")
    assert [(track["nb_read_frames"], track["r_frame_rate"]) for track in tracks("out.mp4")] == [("4", "25/2")]


def test_a_bad_picture_does_not_stop_the_rest(edge, folder):
    Path("in/a0.jpg").write_text("not a picture")
    Path("in/a3.png").write_bytes(Path("in/a1.png").read_bytes()[:45])
    for target in ("out", "out.gray"):
        messages = edge("scale", "in", target, status=2)
        assert all(text in messages for text in ("in/a0.jpg: ", "in/a3.png: ", "2 of the pictures"))
    assert len(list(Path("out").iterdir())) == 4
    assert Path("out.gray").stat().st_size == 4 * 32


def test_a_picture_that_the_options_do_not_fit_is_named(edge, folder):
    Image.new("L", (9, 9)).save("in/large.png")
    assert "in/a10.png: roi" in edge("scale", "in", "out", "--roi", "0,0,8,8", status=2)
    assert [path.name for path in Path("out").iterdir()] == ["large.png"]


def test_pictures_of_mixed_kinds_make_one_video(edge):
    Path("in").mkdir()
    Image.new("RGB", (8, 8), "red").save("in/1.png")
    Image.new("LA", (6, 4)).save("in/2.png")
    assert "change size" in edge("scale", "in", "out.mp4")
    assert tracks("out.mp4")[0]["nb_read_frames"] == "2"


def test_folder_of_raw_frames(edge):
    Path("in").mkdir()
    Path("in/1.raw").write_bytes(b"ab")
    edge("scale", "in", "out", "--raw", "2x1", *NEAREST)
    assert Path("out/1.raw").read_bytes() == b"aabbaabb"


def test_picture_into_a_folder_keeps_its_name(edge, folder):
    edge("scale", "in/A2.BMP", "out/")
    assert Image.open("out/A2.BMP").size == (8, 4)


def test_an_empty_folder_is_refused(edge):
    Path("in").mkdir()
    assert "holds no pictures" in edge("scale", "in", "out", status=2)
    assert files_here() == ["in"]


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("in/a1.png", "in/a1.png"),
        ("in/a1.png", "in/inner/../a1.png"),
        ("in/a1.png", "soft.png"),
        ("in/a1.png", "hard.png"),
        ("in/a1.png", "in"),
        ("in", "./in/"),
        ("in", "in/a1.png"),
    ],
)
def test_writing_over_the_input_is_refused(edge, folder, source, target):
    Path("soft.png").symlink_to("in/a1.png")
    Path("hard.png").hardlink_to("in/a1.png")
    before = Path("in/a1.png").read_bytes()
    assert "is the input itself" in edge("scale", source, target, status=2)
    assert Path("in/a1.png").read_bytes() == before


def test_an_animation_is_not_replaced_by_its_own_frame(edge):
    Image.new("L", (4, 2)).save("000001.png", save_all=True, append_images=[Image.new("L", (4, 2), 9)])
    before = Path("000001.png").read_bytes()
    assert "is the input itself" in edge("scale", "000001.png", ".", status=2)
    assert (Path("000001.png").read_bytes(), files_here()) == (before, ["000001.png"])


def test_frames_left_from_a_longer_run_are_pointed_out(edge):
    assert not edge("scale", "sim", "out/", "--frames", 3, "--size", "8x")
    assert "from 000003.png on were there before" in edge("scale", "sim", "out/", "--frames", 2, "--size", "8x")


@pytest.mark.parametrize("source", ["in", "in/a1.png", "sim"])
def test_a_failed_job_leaves_no_empty_folder(edge, folder, source):
    messages = edge("scale", source, "new/out/", "--frames", 2, "--roi", "5000,0,1,1", status=2)
    assert "others were written" not in messages
    assert not Path("new").exists()


@pytest.mark.parametrize("source", ["in", "in/a1.png", "sim"])
@pytest.mark.parametrize("target", ["in/notes.txt/", "in/notes.txt/out/"])
def test_a_file_in_the_way_of_a_folder_is_refused(edge, folder, source, target):
    assert "a file is in the way" in edge("scale", source, target, "--frames", 1, status=2)


def test_a_picture_without_a_name_is_numbered(edge):
    Image.new("L", (4, 2)).save("in.bmp")
    run_edge("scale", "-", "out/", stdin=Path("in.bmp").read_bytes())
    assert [path.name for path in Path("out").iterdir()] == ["000001.png"]


@pytest.mark.parametrize("words", [("compare", "in"), ("stats", "in", "--histogram")])
def test_a_drawing_does_not_replace_a_picture_of_the_measured_folder(edge, folder, words):
    before = Path("in/a1.png").read_bytes()
    assert "is the input itself" in edge(*words, "in/a1.png", status=2)
    assert Path("in/a1.png").read_bytes() == before


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize("more", [(), ("--frames", 1)])
def test_a_link_in_the_output_folder_to_another_input_is_not_written_through(edge, folder, link, more):
    Path("out").mkdir()
    link(Path("out/a1.png"), Path("in/a10.png").absolute())
    before = Path("in/a10.png").read_bytes()
    assert "out/a1.png is the input itself" in edge("scale", "in", "out", *more, status=2)
    assert Path("in/a10.png").read_bytes() == before


@pytest.mark.parametrize(
    "words", [("compare", "in"), ("stats", "in", "--histogram"), ("simulate", "--source", "in", "--output")]
)
def test_no_command_writes_through_a_link_to_a_picture_of_its_folder(edge, folder, words):
    Path("sheet.png").symlink_to("in/a10.png")
    before = Path("in/a10.png").read_bytes()
    assert "is the input itself" in edge(*words, "sheet.png", status=2)
    assert Path("in/a10.png").read_bytes() == before


def test_a_folder_is_merged_as_it_would_be_into_one_file(edge):
    Path("in").mkdir()
    scene, random = photograph(grey=True)[100:196, 180:308], np.random.default_rng(1)
    for index in range(8):
        noisy = (scene + random.normal(0, 8, scene.shape)).clip(0, 255).astype(np.uint8)
        Image.fromarray(noisy).save(f"in/{index}.png", dpi=(100, 100))
    assert edge("scale", "in", "out", "--merge", "--scale", 1) == ""
    edge("scale", "in", "out.gray", "--merge", "--scale", 1)
    merged = np.array([np.asarray(Image.open(f"out/{index}.png")) for index in range(8)])
    assert difference(merged[-1], scene).mean() < 0.7 * difference(noisy, scene).mean()
    assert merged.tobytes() == Path("out.gray").read_bytes()
    assert Image.open("out/7.png").info["dpi"] == pytest.approx((100, 100), abs=0.02)


def test_merging_passes_over_other_sizes_and_bad_pictures(edge, folder):
    Image.fromarray(noise(9, 7, 3)).save("in/a3.png")
    Path("in/a4.png").write_text("not a picture")
    assert "1 of the pictures" in edge("scale", "in", "out", "--merge", status=2)
    assert [Image.open(f"out/{name}.png").size for name in ("a1", "a3", "a10")] == [(8, 4), (14, 18), (8, 4)]


def test_a_folders_timestamps_count_at_its_rate(edge):
    Path("in").mkdir()
    for index in range(2):
        Image.new("L", (160, 120), 99).save(f"in/{index}.png")
    for target in ("out", "out.gray"):
        assert "ignored" not in edge("scale", "in", target, "--timestamp", "--fps", "0.1")
    assert b"".join(Image.open(f"out/{index}.png").tobytes() for index in range(2)) == Path("out.gray").read_bytes()


@pytest.mark.parametrize(
    ("source", "target", "words"),
    [
        ("in", "out", ("--fps", 5)),
        ("in", "out", ("--crf", 5)),
        ("in", "out", ("--quality", 5)),
        ("in", "out.mp4", ("--quality", 5)),
        ("in/a1.png", "out.jpg", ("--crf", 5)),
        ("in/a1.png", "out.png", ("--merge",)),
    ],
)
def test_a_flag_that_can_do_nothing_is_pointed_out_once(edge, folder, source, target, words):
    assert edge("scale", source, target, *words).count(f"{words[0]} is ignored") == 1
