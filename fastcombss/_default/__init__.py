"""The default for the mean of one channel: candidates, their probabilities, and what is left."""
