"""Stand-in that lets picamera2 import. Preview.DRM does not work with it."""


class _Names:
    def __getattr__(self, name):
        return name


PixelFormat = _Names()
