from tests.gui.conftest import desktop

__all__ = ["desktop"]
