"""A pytest plugin for check-native and check-arm, where NumPy is slow. It leaves out what runs no C.

tools/test runs all of that. Comparisons of a kernel with its definition stay.
"""

import pytest

from edge.core import backends


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if "numpy" not in item.name]


@pytest.fixture(autouse=True)
def _pinned_hashes_need_no_definitions(request, monkeypatch):
    if request.node.originalname == "test_pinned_hashes":
        monkeypatch.setattr(backends, "AVAILABLE", backends.AVAILABLE[:1])
