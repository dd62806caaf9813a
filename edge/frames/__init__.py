"""The frame, with its buffers, colours, tags and byte layouts."""
