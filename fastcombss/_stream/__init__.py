"""A stream: its state, what the default teaches it, the decision to raise an alarm, its file."""
