"""What is not a change. Each kind of noise has a file that finds it and allows for it."""
