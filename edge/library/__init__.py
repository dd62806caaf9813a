"""The commands' own sources and sinks, for Python programs. Each loads its libraries only when it is called."""
