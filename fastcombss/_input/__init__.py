"""From the caller's objects and options to checked arrays and a plan."""
