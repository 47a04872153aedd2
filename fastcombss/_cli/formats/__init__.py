"""A file for each format, with a ``read`` that gives a column. ``files`` picks among them."""
