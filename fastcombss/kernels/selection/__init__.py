"""The best subset of the boundaries between merged points. Nothing here reads the signal."""
