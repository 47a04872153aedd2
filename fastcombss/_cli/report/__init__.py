"""Changes as regressions and improvements, for people who track performance."""
