"""Detectors that approach the LMMSE estimate by iterations, without inverting a matrix."""
