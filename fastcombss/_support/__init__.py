"""Threads, Ctrl-C, progress, checks of arguments and optional imports."""
