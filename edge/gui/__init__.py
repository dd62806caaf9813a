"""The live preview and the desktop simulator: two scenes, shown and steered by one window."""
