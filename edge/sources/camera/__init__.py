"""Real cameras. Their libraries can hang or abort, so each runs in a child process that shares its buffers."""
