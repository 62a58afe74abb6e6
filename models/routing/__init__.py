"""The `destinations` model and PCPSP, in which the optimiser chooses where each block goes."""
