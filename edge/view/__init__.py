"""The one chain from a source's frame to the picture that is shown."""
