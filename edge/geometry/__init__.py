"""Where a view lies in a frame, and how large it is. No pixel is touched here."""
