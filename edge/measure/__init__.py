"""Measurements of a source's own pixels: temperature, focus, levels and noise."""
