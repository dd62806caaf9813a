"""The two ends of a stream, the queue between threads, and the one loop."""
