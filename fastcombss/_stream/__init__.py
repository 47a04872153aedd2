"""A stream: its state, what it learns, the decision to raise an alarm, its file."""
