"""Files and pipes that are written whole or not at all."""
