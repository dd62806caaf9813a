import pytest

from edge.errors import InputError
from edge.options.address import Address
from tests.support import run_edge


@pytest.mark.parametrize(
    ("url", "parts", "shown"),
    [
        ("http://cam", ("cam", 80, "/", None, b""), "cam"),
        (" HTTP://Cam:81?a=b#c\n", ("cam", 81, "/?a=b", None, b""), "cam:81"),
        ("rtsp://me:p%40ss@[::1]/a b", ("::1", 554, "/a%20b", b"me", b"p@ss"), "[::1]"),
        ("rtsp://me:p@s:s@cam/live/0", ("cam", 554, "/live/0", b"me", b"p@s:s"), "cam/live/0"),
        ("https://me:p#s/s?@cam/v.cgi?pwd=x", ("cam", 443, "/v.cgi?pwd=x", b"me", b"p#s/s?"), "cam/v.cgi"),
        ("rtsp://cam/user=me&password=x", ("cam", 554, "/user=me&password=x", None, b""), "cam"),
    ],
)
def test_urls_as_people_write_them(url, parts, shown):
    address = Address.parse(url)
    assert (address.host, address.port, address.target, address.user, address.password) == parts
    assert str(address) == shown


@pytest.mark.parametrize(
    "url",
    [
        "rtmp://me:s3cr3t@cam",
        "http://me:s3cr3t",
        "http://me:s3cr3t@",
        "http://me:12/s3cr3t@cam",
        "http://me:a@s3cr3t/b@cam",
        "http://me:s3cr3t@cam:99999",
    ],
)
def test_a_refusal_quotes_no_password(url):
    with pytest.raises(InputError) as refusal:
        Address.parse(url)
    assert "s3cr3t" not in str(refusal.value)


@pytest.mark.parametrize(
    "words",
    [
        ("scale", "sim", "rtsp://me:s3cr3t@127.0.0.1:1/", "--frames", 1),
        ("scale", "rtsp:/me:s3cr3t@cam", "out.png"),
        ("serve", "--source", "me:s3cr3t@cam/video"),
    ],
)
def test_nor_does_one_of_a_misplaced_or_mistyped_url(words):
    assert "s3cr3t" not in run_edge(*words, status=2).stderr


def test_nor_does_a_failure_to_measure_a_network_camera():
    said = run_edge("stats", "rtsp://me:s3cr3t@127.0.0.1:1/", status=1).stderr
    assert "Connection refused" in said
    assert "s3cr3t" not in said
