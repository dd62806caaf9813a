from tests.service.conftest import bars
from tests.viewer.conftest import desktop

__all__ = ["bars", "desktop"]
