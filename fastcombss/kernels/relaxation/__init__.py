"""The paper (arXiv 2407.03383). Read thomas, woodbury, gradient and adam, in that order."""
