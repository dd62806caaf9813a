from tests.device.bcm2835 import bcm2835
from tests.gui.conftest import desktop

__all__ = ["bcm2835", "desktop"]
