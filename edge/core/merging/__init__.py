"""Merging each frame with those before it. docs/merging.md has the method."""
