"""Options, declared once and spelled the same on the command line, in the configuration file and over HTTP."""
