"""Outputs of a live source: recordings, stills and publishing."""
