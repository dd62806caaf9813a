from tests.service.conftest import bars

__all__ = ["bars"]
