"""Where frames come from: files, pipes, cameras and the simulated camera."""
