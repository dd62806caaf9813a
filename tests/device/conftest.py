from tests.device.bcm2835 import bcm2835

__all__ = ["bcm2835"]
