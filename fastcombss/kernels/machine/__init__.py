"""Numba and LLVM plumbing. Nothing here knows of statistics."""
