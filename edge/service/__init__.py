"""`edge serve`: the HTTP server, its page, and the outputs that run beside it."""
