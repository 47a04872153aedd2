"""Seasons: finding their periods, and fitting their profiles."""
