"""The commands that turn one file, folder or pipe into another."""
