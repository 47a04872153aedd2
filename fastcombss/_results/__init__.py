"""What calls return, with their tables, inference, printing and plots."""
