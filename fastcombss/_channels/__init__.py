"""Changes that channels share: the evidence for one, and the noise and drift that are none."""
