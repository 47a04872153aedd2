"""The command line: file -> table -> column -> ``detect`` -> output."""
