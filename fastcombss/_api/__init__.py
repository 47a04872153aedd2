"""The calls that users make. Each checks its options, and hands a plan to ``_run``."""
