"""Measurements of a source's corrected pixels: temperature, focus, levels and noise."""
