"""Markov chain detectors, and their kernels."""
