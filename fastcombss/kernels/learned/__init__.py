"""The learned default: views of a signal, statistics of its candidates, and their network."""
