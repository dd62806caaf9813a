"""Corrections of a source's own pixels, made once for all of its views."""
