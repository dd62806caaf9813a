"""Where frames go: files, pipes, encoders and the display."""
