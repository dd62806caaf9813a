"""A window on X11 or Wayland, or the whole screen on bare KMS, that shows frames pixel for pixel."""

from collections.abc import Sequence
from ctypes import POINTER, c_int, c_uint8
from typing import Any, NamedTuple

from edge.core.types import Rect, Size
from edge.errors import EdgeError
from edge.frames.color import convert
from edge.frames.formats import Matrix, PixelFormat
from edge.frames.frame import Frame
from edge.sinks.display.sdl import (
    SCREEN_ADVICE,
    NoDisplayError,
    last_error,
    load_sdl,
    start_video,
    x11_has_window_manager,
)
from edge.streaming.channel import Channel
from edge.streaming.ends import Sink

_SMALLEST_WINDOW = (320, 240)
_OVERLAY_OPACITY = 225
# SDL_YUV_CONVERSION_MODE, which PySDL2 does not export, by matrix and full range.
_YUV_MODES = {(Matrix.BT601, True): 0, (Matrix.BT601, False): 1, (Matrix.BT709, False): 2}


class Layer(NamedTuple):
    """A picture and where its top left corner goes, in pixels of the window."""

    frame: Frame
    x: int
    y: int
    solid: bool = False
    """An overlay lets a little of the picture through, unless it is solid."""


class Line(NamedTuple):
    """Between two pixels of the window. Its width is odd, so that they lie in its middle."""

    start: tuple[int, int]
    end: tuple[int, int]
    color: tuple[int, int, int]
    width: int


Overlay = Layer | Line


class Display(Sink):
    """Any thread may `write`. SDL needs everything else on the main thread, which takes frames from `frames`."""

    def __init__(self) -> None:
        self.frames: Channel[Frame] = Channel(lossy=True)
        driver = start_video().lower()
        self._bare, self._is_x11 = driver == "kmsdrm", driver == "x11"
        self._usual_place: Rect | None = None
        """Set while the window fills a screen that has no window manager."""
        self._sdl = load_sdl()
        self._window: Any = None
        self._renderer: Any = None
        self._textures: list[_Texture] = []

    def write(self, frame: Frame) -> None:
        self.frames.put(_showable(frame))

    def close(self) -> None:
        if self._renderer:
            self._sdl.SDL_DestroyRenderer(self._renderer)
        if self._window:
            self._sdl.SDL_DestroyWindow(self._window)
        self._window = self._renderer = None
        self._sdl.SDL_Quit()

    @property
    def screen_size(self) -> Size:
        mode = self._sdl.SDL_DisplayMode()
        _check(self._sdl.SDL_GetDesktopDisplayMode(0, mode) == 0)
        return mode.w, mode.h

    def open(self, title: str, size: Size, fullscreen: bool) -> None:
        sdl = self._sdl
        # Hidden at first, since making a renderer can replace the window, which would flash.
        flags = sdl.SDL_WINDOW_HIDDEN | sdl.SDL_WINDOW_RESIZABLE | sdl.SDL_WINDOW_ALLOW_HIGHDPI
        if self._bare:
            size = self.screen_size  # Any other size would change the screen's mode.
        by_hand = fullscreen and self._is_unmanaged()
        if (fullscreen and not by_hand) or self._bare:
            flags |= sdl.SDL_WINDOW_FULLSCREEN_DESKTOP
        middle = sdl.SDL_WINDOWPOS_CENTERED
        width, height = map(max, size, _SMALLEST_WINDOW)
        self._window = sdl.SDL_CreateWindow(title.encode(errors="replace"), middle, middle, width, height, flags)
        self._renderer = self._window and sdl.SDL_CreateRenderer(self._window, -1, sdl.SDL_RENDERER_PRESENTVSYNC)
        if not self._renderer:
            raise NoDisplayError(f"cannot open a window ({last_error()}): {SCREEN_ADVICE}")
        sdl.SDL_SetWindowMinimumSize(self._window, *_SMALLEST_WINDOW)
        self.take_text(False)
        if by_hand:
            self.set_fullscreen(True)
        sdl.SDL_ShowWindow(self._window)

    @property
    def size(self) -> Size:
        """In true pixels, of which a dense screen has several to each unit of pointer movement."""
        width, height = c_int(), c_int()
        self._sdl.SDL_GetRendererOutputSize(self._renderer, width, height)
        return max(width.value, 1), max(height.value, 1)

    @property
    def pixel_density(self) -> float:
        width = c_int()
        self._sdl.SDL_GetWindowSize(self._window, width, None)
        return self.size[0] / max(width.value, 1)

    def resize(self, size: Size) -> None:
        if self._usual_place:
            x, y = ((room - side) // 2 for room, side in zip(self.screen_size, size, strict=True))
            self._usual_place = x, y, *size
        elif not self._bare:
            self._sdl.SDL_SetWindowSize(self._window, *size)
            self._sdl.SDL_SetWindowPosition(self._window, *[self._sdl.SDL_WINDOWPOS_CENTERED] * 2)

    @property
    def is_fullscreen(self) -> bool | None:
        """None on a bare console, which has nothing else."""
        flag = self._sdl.SDL_GetWindowFlags(self._window) & self._sdl.SDL_WINDOW_FULLSCREEN
        return None if self._bare else bool(flag or self._usual_place)

    def set_fullscreen(self, wanted: bool) -> None:
        sdl, window = self._sdl, self._window
        if self.is_fullscreen in (wanted, None):
            return
        if self._usual_place:
            self._move(self._usual_place)
            self._usual_place = None
        elif not wanted:
            sdl.SDL_SetWindowFullscreen(window, 0)
        elif self._is_unmanaged():
            x, y, width, height, screen = c_int(), c_int(), c_int(), c_int(), sdl.SDL_Rect()
            sdl.SDL_GetWindowPosition(window, x, y)
            sdl.SDL_GetWindowSize(window, width, height)
            _check(sdl.SDL_GetDisplayBounds(max(sdl.SDL_GetWindowDisplayIndex(window), 0), screen) == 0)
            self._usual_place = x.value, y.value, width.value, height.value
            self._move((screen.x, screen.y, screen.w, screen.h))
        else:
            sdl.SDL_SetWindowFullscreen(window, sdl.SDL_WINDOW_FULLSCREEN_DESKTOP)

    def take_text(self, wanted: bool) -> None:
        """Otherwise keys are commands, which an input method must not collect."""
        if wanted != bool(self._sdl.SDL_IsTextInputActive()):
            (self._sdl.SDL_StartTextInput if wanted else self._sdl.SDL_StopTextInput)()

    def show_pointer(self, shown: bool) -> None:
        self._sdl.SDL_ShowCursor(int(shown))

    def draw(self, picture: Layer, overlays: Sequence[Overlay]) -> None:
        """Show a frame taken from `frames` on black, under lines and RGB or RGBA overlays."""
        self._sdl.SDL_SetRenderDrawColor(self._renderer, 0, 0, 0, 255)
        self._sdl.SDL_RenderClear(self._renderer)
        self._textures = self._textures or [_Texture(self._renderer)]
        first, *others = self._textures
        first.draw(picture._replace(solid=True))
        # A card keeps its texture, whichever others come and go, so it is uploaded once.
        frames = {layer.frame for layer in overlays if isinstance(layer, Layer)}
        holders = {texture.frame: texture for texture in others if texture.frame in frames}
        spare = (texture for texture in others if texture not in holders.values())
        for layer in overlays:
            if isinstance(layer, Line):
                self._draw_line(layer)
                continue
            if not (texture := holders.get(layer.frame) or next(spare, None)):
                self._textures.append(texture := _Texture(self._renderer))
            texture.draw(layer)
        self._sdl.SDL_RenderPresent(self._renderer)

    def _is_unmanaged(self) -> bool:
        return self._is_x11 and not x11_has_window_manager()

    def _move(self, place: Rect) -> None:
        self._sdl.SDL_SetWindowPosition(self._window, *place[:2])
        self._sdl.SDL_SetWindowSize(self._window, *place[2:])

    def _draw_line(self, line: Line) -> None:
        """SDL's are one pixel wide, so several go side by side."""
        (left, top), (right, bottom) = line.start, line.end
        steep = abs(bottom - top) > abs(right - left)
        self._sdl.SDL_SetRenderDrawColor(self._renderer, *line.color, 255)
        for offset in range(-(line.width // 2), line.width // 2 + 1):
            x, y = (offset, 0) if steep else (0, offset)
            self._sdl.SDL_RenderDrawLine(self._renderer, left + x, top + y, right + x, bottom + y)


class _Texture:
    """Uploads a frame only when it is new, and is remade only when the frames' size or coding changes."""

    def __init__(self, renderer: Any) -> None:
        self._sdl = load_sdl()
        self._renderer = renderer
        self._handle: Any = None
        self.frame: Frame | None = None

    def draw(self, layer: Layer) -> None:
        frame = layer.frame
        if frame is not self.frame:
            if self.frame is None or _layout(frame) != _layout(self.frame):
                self._create(frame)
            self._upload(frame)
            self.frame = frame
        is_opaque = layer.solid and not frame.format.has_alpha
        blending = self._sdl.SDL_BLENDMODE_NONE if is_opaque else self._sdl.SDL_BLENDMODE_BLEND
        self._sdl.SDL_SetTextureBlendMode(self._handle, blending)
        self._sdl.SDL_SetTextureAlphaMod(self._handle, 255 if layer.solid else _OVERLAY_OPACITY)
        place = self._sdl.SDL_Rect(layer.x, layer.y, *frame.size)
        self._sdl.SDL_RenderCopy(self._renderer, self._handle, None, place)

    def _create(self, frame: Frame) -> None:
        sdl = self._sdl
        if self._handle:
            sdl.SDL_DestroyTexture(self._handle)
        if frame.format.is_yuv:
            # Some renderers read the mode when the texture is made, and others when it is drawn.
            sdl.SDL_SetYUVConversionMode(_YUV_MODES[frame.matrix, frame.full_range])
        packed = sdl.SDL_PIXELFORMAT_RGBA32 if frame.format.has_alpha else sdl.SDL_PIXELFORMAT_RGB24
        kind = sdl.SDL_PIXELFORMAT_IYUV if frame.format.is_yuv else packed
        self._handle = sdl.SDL_CreateTexture(self._renderer, kind, sdl.SDL_TEXTUREACCESS_STREAMING, *frame.size)
        _check(self._handle)

    def _upload(self, frame: Frame) -> None:
        rows = [part for plane in frame.planes for part in (plane.ctypes.data_as(POINTER(c_uint8)), plane.strides[0])]
        update = self._sdl.SDL_UpdateYUVTexture if frame.format.is_yuv else self._sdl.SDL_UpdateTexture
        _check(update(self._handle, None, *rows) == 0)


def _layout(frame: Frame) -> object:
    return frame.size, frame.format, frame.matrix, frame.full_range


def _showable(frame: Frame) -> Frame:
    """The frame as packed rows of 8-bit RGB, or of YUV420 in a coding that SDL knows."""
    if not (frame.format.is_yuv or frame.format.is_grey):
        frame = convert(frame, PixelFormat.RGB, bits=8)
    elif (frame.matrix, frame.full_range) in _YUV_MODES:
        frame = convert(frame, PixelFormat.YUV420, bits=8)
    else:
        frame = convert(frame, PixelFormat.YUV420, bits=8, matrix=Matrix.BT709, full_range=False)
    packed = all(plane[0].flags.c_contiguous and plane.strides[0] >= plane[0].nbytes for plane in frame.planes)
    return frame if packed else frame.copy()


def _check(succeeded: object) -> None:
    if not succeeded:
        raise EdgeError(f"the display failed: {last_error()}")
