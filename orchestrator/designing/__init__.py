"""Sweeps, fragility curves and design searches: a study's analysis, repeated over a value."""
