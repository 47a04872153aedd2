"""``--gate``: which benchmarks of a suite have become worse."""
