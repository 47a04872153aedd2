"""Levels that recur: a hidden Markov chain, its baseline, and the visits that it finds."""
