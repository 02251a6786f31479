"""Detectors that refine a Gaussian belief about each symbol."""
