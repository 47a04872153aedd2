"""A long signal: reading it by windows, and joining what they report."""
