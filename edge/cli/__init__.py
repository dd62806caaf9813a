"""Argument parsing. Each command is a module with `configure(parser)`, `run(arguments)` and an `EXAMPLE`."""
