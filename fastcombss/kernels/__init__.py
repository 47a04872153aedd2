"""All compiled code. Private and unchecked: the facade validates what reaches it."""
