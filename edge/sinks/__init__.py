"""Where frames go: files, pipes and the display."""
