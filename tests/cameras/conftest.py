import pytest

from tests.cameras.fake import STACK, FakeCamera


@pytest.fixture
def camera(tmp_path, monkeypatch):
    """The fake camera, for sources opened in this process too."""
    with FakeCamera(tmp_path) as fake:
        monkeypatch.setenv("FAKE_CAMERA", fake.environment["FAKE_CAMERA"])
        monkeypatch.syspath_prepend(STACK)
        yield fake
