"""How much noise a source has: measured from the change between its frames, or from one picture alone."""
