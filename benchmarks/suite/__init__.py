"""The asv suite. It imports nothing from the other benchmarks, as asv loads this folder alone."""
