"""The stages that read the signal: screen, merge, propose and refine, measure."""
