import re
from pathlib import Path

import pytest

from edge.errors import InputError
from edge.options.schema import Options
from edge.service.settings import Settings, read_settings
from tests.service.support import serving
from tests.support import ROOT, run_edge

# Files written for this release must open in every later one. Add cases; never edit this text or its expectations.
FIRST_RELEASE = """
source = "picam:1"
raw = "32x24:gray16"
capture_size = "960x540"
capture_format = "yuyv"
sensor_mode = "1640x1232"
fps = 25
exposure = "1/100"
gain = 2
white_balance = [1.8, 1.5]
focus = "auto"
range = [29000, 31000]
colormap = "inferno"
size = "1920x"
method = "dcci"
grid = "origin"
a = -0.75
antialias = false
crossed = true
roi = [0, 0, 256, 192]
rotate = 90
hflip = true
vflip = true
zoom = 2.5
center = [0.25, 0.75]
tile = "128x64"
threads = 2
quality = 90
rival = "bicubic"
host = "0.0.0.0"
port = 8081
password_file = "/etc/edge/password"
no_auth = true
allowed_hosts = ["camera.example.org"]
max_clients = 10
max_megapixels = 9
record = "/var/lib/edge/recordings"
segment_seconds = 300
stills = "/var/lib/edge/stills"
still_seconds = 10
quota = "20GB"
publish = "rtsp://server:8554/camera"
bitrate = 4
"""
FIRST_RELEASE_MEANS = {
    "source": {"source": "picam:1", "capture_size": (960, 540), "sensor_mode": (1640, 1232), "fps": 25},
    "camera": {"exposure": 10, "gain": 2, "white_balance": (1.8, 1.5), "focus": None},
    "tone": {"range": (29000, 31000), "colormap": "inferno"},
    "scaling": {"size": (1920, None), "method": "dcci", "roi": (0, 0, 256, 192), "zoom": 2.5, "center": (0.25, 0.75)},
    "stream": {"quality": 90, "rival": "bicubic"},
    "network": {"host": "0.0.0.0", "port": 8081, "password_file": Path("/etc/edge/password"), "no_auth": True},
    "recording": {"segment_seconds": 300, "still_seconds": 10, "quota": 20 * 10**9, "bitrate": 4},
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "edge.toml").write_bytes(text.encode(encoding))
        return read_settings(str(tmp_path / "edge.toml"))

    return read


def test_a_file_of_the_first_release_keeps_its_meaning(read):
    groups = [group for group in vars(read(FIRST_RELEASE)).values() if isinstance(group, Options)]
    found = {key: getattr(group, key) for group in groups for key in group.specs()}
    for expected in FIRST_RELEASE_MEANS.values():
        assert found.items() >= expected.items()


def test_no_key_belongs_to_two_groups():
    assert len(set(Settings().keys)) == len(Settings().keys)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_from_windows_editors(read, encoding):
    assert read(FIRST_RELEASE.replace("\n", "\r\n"), encoding) == read(FIRST_RELEASE)


def test_letter_case_and_hyphens_do_not_matter_except_in_paths(read):
    typed = read(
        'Method = "DCCI"\nMAX-CLIENTS = 3\nhflip\xa0=\xa0True\nvflip=FALSE # no\nSIZE = "8X6"\nrecord = "a=True"'
    )
    assert typed == read('method = "dcci"\nmax_clients = 3\nhflip = true\nsize = "8×6"\nrecord = "a=True"')
    assert typed.recording.record == Path("a=True")


@pytest.mark.parametrize(("text", "size"), [("500MB", 5e8), ("1,5 gb", 1.5e9), ("2GiB", 2**31), ("1T", 1e12)])
def test_quota_units(read, text, size):
    assert read(f'quota = "{text}"').recording.quota == size


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("qualty = 80", "unknown setting 'qualty': did you mean quality"),
        ("port = 80800", "port: 80800 is not a whole number from 0 to 65535"),
        ('method = "bicubc"', "method: .* did you mean bicubic"),
        ("port = 1\nmethod = sharp\n", "method: .*line 2.* quotes"),
        ("method = “sharp”", "method: .* straight quotes"),
        ("size = 1920x1080", "size: .* quotes"),
        ("port = 1\nport = 2", "port: .* once"),
        ("max-clients = 1\nMax_Clients = 2", "max_clients is given twice"),
        ("[server]\nport = 1", r"\[server\]: .* no sections"),
        ("quota = 20", "quota: .* unit"),
        ('quota = "1,000MB"', "quota: "),
        ('host = "0.0.0.0:8080"', "host: .* without a port"),
        ('publish = "http://me:secret@server/"', "publish: .* rtsp://"),
        ("publish = rtsp://me:secret@server/", "publish: .* quotes"),
        ("record = 5", "record: .* quotes"),
        ("zoom = " + "[" * 5000, "zoom: "),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(read, text, message):
    with pytest.raises(InputError, match=f"edge.toml: {message}") as failure:
        read(text)
    assert "secret" not in str(failure.value)


def test_the_shipped_file_only_names_the_camera_and_its_comments_are_true(read):
    text = (ROOT / "firmware_config/edge.toml").read_text()
    assert read(text) == read('source = "picam"')
    said_to_be_default = {
        line: "Example" not in paragraph
        for paragraph in text.split("\n\n")
        for line in re.findall(r"^#\s*(\w+\s*=.*)", paragraph, re.MULTILINE)
    }
    assert set(said_to_be_default.values()) == {True, False}
    assert {line: read(line) == Settings() for line in said_to_be_default} == said_to_be_default


def test_flags_win_over_the_file_and_the_file_over_defaults(tmp_path):
    (tmp_path / "edge.toml").write_text(
        'source = "sim"\ncapture_size = "64x48"\nsize = "99x99"\nquality = 30\nzoom = 2'
    )
    with serving("--config", tmp_path / "edge.toml", "--scale", 3, "--zoom", 4) as service:
        state = service.state()
    assert state["source"]["resolution"] == {"width": 192, "height": 144}
    assert state["controls"].items() >= {"zoom": 4, "quality": 30, "method": "auto"}.items()


def test_defaults_are_those_of_ustreamer():
    settings = Settings()
    assert (settings.network.host, settings.network.port, settings.stream.quality) == ("127.0.0.1", 8080, 80)


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--scale", 9000], "limit"), (["--roi", "0,0,9999,9"], "does not fit"), (["--config", "absent.toml"], "absent")],
)
def test_bad_settings_stop_it_at_the_start(flags, words):
    assert words in run_edge("serve", "--source", "sim", "--port", 0, *flags, status=2).stderr
