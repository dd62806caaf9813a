"""The controls that lie over the picture, for a mouse or a finger."""
