"""What outlasts a restart: kept changes, presets, flats and darks."""
