from tests.gui.conftest import desktop
from tests.service.conftest import bars

__all__ = ["bars", "desktop"]
