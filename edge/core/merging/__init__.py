"""Merging each frame with those before it. docs/internals/merging.md has the method."""
