"""Estimates that are no part of the search: noise, outliers, intervals."""
