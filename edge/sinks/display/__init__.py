"""The screen, through SDL2."""
