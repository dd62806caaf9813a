"""The simulated camera, and the scene that it films."""
