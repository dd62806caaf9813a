"""The live preview and the desktop simulator: two scenes on the live graph, shown and steered by one window."""
