"""Integer resampling. Arrays in, arrays out; needs only NumPy."""
