"""The simulator that is the default's prior, and the fit of its networks. See docs/noise.md."""
