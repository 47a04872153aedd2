"""The command line: file -> sheet -> rows in order -> ``detect`` -> output."""
