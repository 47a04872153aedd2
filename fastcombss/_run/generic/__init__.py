"""Several channels, and the models other than the mean: all that runs on the generic stages."""
