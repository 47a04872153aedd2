"""The loop for any model and any number of channels, with a file for each nuisance."""
