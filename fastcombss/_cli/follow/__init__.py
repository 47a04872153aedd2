"""``--follow``: lines as they come, their rows, and a monitor for each key."""
