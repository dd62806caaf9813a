"""Stacking: one picture from a burst of frames. It is not live, so it works in floats."""
