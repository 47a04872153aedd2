"""Screen, select and refine, written once for any model of ``models/interface``."""
