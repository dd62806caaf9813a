"""What both sources and sinks need from the system: child processes, and V4L2."""
