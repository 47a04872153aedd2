"""A reader for each file format. It takes a ``Request``, and gives a ``Sheet``."""
