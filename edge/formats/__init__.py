"""File and stream formats, as far as both reading and writing need them."""
